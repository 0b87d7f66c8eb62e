"""``save_report``: a study as a page or a workbook."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dataset, dequantify
from wakexr.io.atomic import replacing
from wakexr.report.appendix import Study
from wakexr.report.client import client_report
from wakexr.report.dispute import Dispute, dispute_report, dispute_summary
from wakexr.report.document import Document
from wakexr.report.facts import Facts
from wakexr.report.markup import html
from wakexr.report.meters import Meters
from wakexr.report.project import Project
from wakexr.report.regional import regional_report
from wakexr.report.text import assessment_summary, summary, write_losses
from wakexr.report.workbook import write_workbook
from wakexr.studies.engine.periods import by_step_and_turbine


def save_report(
    turbines: xr.Dataset,
    air: xr.Dataset,
    maps: xr.Dataset,
    power: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    loss_range: xr.Dataset | None = None,
    settings: Mapping[str, Any] | None = None,
    assessment: xr.Dataset | None = None,
    comparison: xr.Dataset | None = None,
    impact: xr.Dataset | None = None,
    title_block: Mapping[str, Any] | None = None,
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
) -> None:
    """Write a study as one HTML page that needs no other file, as a workbook, a table or a summary.

    Parameters
    ----------
    turbines, air : Dataset
        The study's inputs.
    maps, power : Dataset
        What :func:`climatology` and :func:`energy` returned for them, lazy or computed.
    path : str or path
        The file to write: ``.xlsx`` gives a workbook of the page's tables, ``.csv`` the farms'
        losses, ``.txt`` the summary that ``wakexr run`` prints, and any other name the page. An
        earlier file is replaced only on success.
    loss_range : Dataset, optional
        From :func:`loss_range`, to show beside each farm's loss. An assessment has its own range.
    settings : dict, optional
        More names and values to list among the settings.
    assessment : Dataset, optional
        From :func:`assess`. The report is then that of its project, for a client, and not that of
        all farms. The other Datasets must be those of the project and the neighbours of its first
        scenario.
    comparison : Dataset, optional
        From :func:`compare` or :func:`calibrate`, for the chapter "The model against the meters".
        `power` must be of the same constants.
    impact : Dataset, optional
        From :func:`farm_impact` with ``uncertainty=True``. The report is then that of a dispute.
        The other Datasets must be those of all farms, with the planned ones. Its `by`, `prices`,
        `second_model` and `window` each add a part.
    title_block : dict, optional
        Any of ``author``, ``client``, ``date`` and ``revision``, to print under the title.
    inputs : path or list of paths, optional
        The files, folders and patterns that the study read. The report lists their checksums.

    Examples
    --------
    >>> import pathlib, tempfile, wakexr as wx
    >>> turbines, air = wx.synthetic.turbines(), wx.atmosphere(wx.synthetic.weather(hours=12))
    >>> power = wx.energy(turbines, air).compute()
    >>> maps = wx.climatology(turbines, air, thrust=power)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wx.save_report(turbines, air, maps, power, f"{folder}/report.html")
    ...     "Synthetic West" in pathlib.Path(folder, "report.html").read_text("utf-8")
    True
    """
    if assessment is not None and impact is not None:
        raise InputError("A report is of an assessment or of an impact. Write one for each.")
    maps, power = dataset(maps, "The maps").compute(), dataset(power, "The energy")
    power = power.drop_vars(by_step_and_turbine(power)).compute()
    spread = None if loss_range is None else dequantify(loss_range).compute()
    project = None if assessment is None else Project.of(assessment)
    facts = Facts.of(turbines, maps, power, spread, air, project.name if project else None)
    meters = None if comparison is None else Meters.of(comparison, power)
    files = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    study = Study(turbines, air, maps, power, facts, settings or {}, meters, title_block, files)
    subject = project if impact is None else Dispute.of(impact, study)
    path = Path(path).expanduser()
    with replacing(path) as draft:
        match path.suffix.lower():
            case ".csv":
                write_losses(facts, draft, project)
            case ".txt":
                draft.write_text(_summary(study, subject) + "\n", encoding="utf-8")
            case ".xlsx":
                write_workbook(_document(study, subject), draft)
            case _:
                draft.write_text(html(_document(study, subject)), encoding="utf-8")


def _summary(study: Study, subject: Project | Dispute | None) -> str:
    if isinstance(subject, Dispute):
        return dispute_summary(subject)
    said = [f"{text.lead} {text.text}".strip() for text in study.of_the_constants()]
    if subject is None:
        return "\n".join([*said, summary(study.facts, study.maps)])
    return "\n".join([assessment_summary(subject.whole), *said, *study.facts.flagged_in_maps()])


def _document(study: Study, subject: Project | Dispute | None) -> Document:
    if isinstance(subject, Dispute):
        document = dispute_report(subject)
    else:
        document = regional_report(study) if subject is None else client_report(study, subject)
    return document._replace(title_block=study.signed())
