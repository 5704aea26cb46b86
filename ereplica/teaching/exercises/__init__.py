"""The checks of the lessons' exercises. Each reads only the names that its exercise asks for."""

from collections.abc import Mapping

from . import earlier_lessons, later_lessons
from .answers import AnswerError, Answers, NotAnsweredError

CHECKS = earlier_lessons.CHECKS | later_lessons.CHECKS


def check_answer(exercise: str, names: Mapping[str, object], required: bool = False) -> None:
    """Try the answer to an exercise such as "2.4", and raise an error that says what is wrong.

    An exercise that is not answered yet is an error only if it is `required`, as in marking.
    """
    try:
        CHECKS[exercise](Answers(names))
    except NotAnsweredError as absence:
        if required:
            raise AnswerError(str(absence)) from None
        print(absence)
    else:
        print("Correct.")
