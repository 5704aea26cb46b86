"""A detector checks data, feeds a statistic and raises alarms; a Result says what it found."""
