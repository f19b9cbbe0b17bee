"""Stage two for a monitor's path: its words."""

from tailwatch.diagnosis.evidence import listed
from tailwatch.faults.cases import Course, Subject
from tailwatch.signals.monitor import DAMAGE_ALARMS, DAMAGE_CAPTURES, STATUS_WORDS

_RULE = f"{DAMAGE_ALARMS} of the last {DAMAGE_CAPTURES} captures"


def evidence_of_path(subject: Subject) -> str:
    course = subject.course
    if subject.status != "judged":
        return f"In at least {_RULE}, {STATUS_WORDS[subject.status]}."
    if not subject.damaged and course:
        alarms = "one alarm" if course.alarms < 2 else f"one of {course.alarms} alarms"
        return f"This is {alarms}. An incident opens when {_RULE} are past the threshold."
    if not subject.damaged:
        return f"Fewer than {_RULE} are past the threshold."
    path = subject.worst_path or subject.position
    on_path = f" on path {path}" if path else ""
    sentences = [f"At least {_RULE}{on_path} scored past the threshold learned from healthy ones."]
    sentences += _course_in_words(course) if course else []
    if subject.near:
        sentences.append(f"The echoes come from near {subject.near}.")
    return " ".join(sentences)


def _course_in_words(course: Course) -> list[str]:
    score = f"{course.ratio:,.{int(course.ratio < 10)}f} times the threshold"
    sentences = [
        {
            "changed": f"The score is {score}.",
            "jumped": f"The score has jumped to {score}.",
            "growing": f"The score keeps growing, and is now {score}.",
            "louder": f"The machine has grown louder, and the score is {score}.",
        }[course.trend]
    ]
    if course.rms is not None:
        sentences.append(f"The RMS is {course.rms:.{1 + (course.rms < 2)}f} times the baseline's.")
    if course.grown:
        sentences.append(course.grown)
    if paths := course.unjudged:
        sentences.append(f"Path{'s' * (len(paths) > 1)} {listed(paths)} can no longer be judged.")
    return sentences
