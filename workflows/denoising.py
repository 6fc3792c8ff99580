"""A prepared run, ours or fMRIPrep's, to each denoiser's time series and matrix."""

from nipype import IdentityInterface, Node, Workflow

from brainsurprise.config.denoising import DenoisingOptions
from brainsurprise.config.fix import FixOptions
from brainsurprise.config.parcellation import ConnectivityOptions
from brainsurprise.denoising.strategies import STRATEGIES
from brainsurprise.nodes.denoise import Correlate, Denoise
from brainsurprise.workflows.wiring import same


def init_denoise_wf(
    denoiser: str,
    options: DenoisingOptions,
    *,
    fix: FixOptions | None = None,
    connectivity: ConnectivityOptions | None = None,
    voxels: bool = False,
    name: str = "denoise_wf",
) -> Workflow:
    """Clean a run's parcel series with one denoiser, and correlate them unless they are voxels.

    Inputs: ``series``, ``confounds``, ``facts``, ``parcels``, and for ``fix`` also ``mixing`` and
    ``labels``. Outputs: ``timeseries``, ``account`` and ``relmat``.
    """
    fields = ["series", "confounds", "facts", "parcels"]
    # Narrowed to this denoiser, so that adding another recomputes nothing here.
    own = {"denoise": (denoiser,), "confounds": options.confounds if denoiser == "custom" else ()}
    step = Denoise(
        options=options.model_copy(update=own).model_dump_json(),
        series_format="npy" if voxels else "tsv",
    )
    if STRATEGIES[denoiser].ica:
        fix, fields = fix or FixOptions(), [*fields, "mixing", "labels"]
        step.inputs.trait_set(aggressive=fix.fix_aggressive, motion_terms=fix.fix_motion_terms)
    workflow = Workflow(name=name)
    inputnode = Node(IdentityInterface(fields), "inputnode")
    outputnode = Node(IdentityInterface(["timeseries", "account", "relmat"], False), "outputnode")
    denoise = Node(step, "denoise", mem_gb=1.0 if voxels else 0.3)
    workflow.connect([
        (inputnode, denoise, same(*fields)),
        (denoise, outputnode, same("timeseries", "account")),
    ])  # fmt: skip
    if not voxels:
        measure = (connectivity or ConnectivityOptions()).model_dump_json()
        correlate = Node(Correlate(options=measure), "correlate", mem_gb=0.3)
        workflow.connect([
            (inputnode, correlate, same("parcels")),
            (denoise, correlate, same("timeseries")),
            (correlate, outputnode, same("relmat")),
        ])  # fmt: skip
    return workflow
