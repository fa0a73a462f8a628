"""Tell before any simulation that a study's deck cannot be coarsened."""

from sbo_core.study.loading import StudyFile
from sbo_simulators.coarsening.full_deck import CannotCoarsenError, FullDeck
from sbo_simulators.run_folder.dry_run import trial_folder
from sbo_simulators.run_folder.layout import deck_name


def foreseen_refusals(file: StudyFile) -> list[str]:
    """The sentence that says why the study's deck cannot be coarsened, if reading it tells."""
    study = file.study
    if any(each.coarsens for each in study.simulators):
        with trial_folder(file, study.reference, next(iter(study.weights))) as folder:
            try:
                FullDeck(folder / deck_name(study.reference)).refuse_what_would_be_lost()
            except CannotCoarsenError as error:
                return [error.sentence]
    return []
