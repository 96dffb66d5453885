"""The symbols that a calculation may use, and what each stands for."""

import re

from contracts.language import Language, translatable

_EVERY_RECORD = (
    ("U", translatable("expanded uncertainty: k × u_c")),
    ("k", translatable("coverage factor; 2 gives about 95 % confidence")),
    ("u_c", translatable("combined standard uncertainty")),
    ("c", translatable("concentration")),
)
_WHERE_USED = (
    ("u(Rw)", translatable("standard uncertainty from within-laboratory reproducibility")),
    ("u(bias)", translatable("standard uncertainty from bias")),
    ("u_ref", translatable("standard uncertainty of the reference values")),
    ("u_extra", translatable("further components: those in the settings, heterogeneity and preparation")),
    ("u_technical", translatable("technical uncertainty, from pairs analysed under changed conditions")),
    ("u_matrix", translatable("uncertainty from the uneven spread of organisms in the sample")),
    ("u_sampling", translatable("standard uncertainty from sampling, at this level")),
    ("s_analysis", translatable("the SD between analyses of one sample")),
    ("s_sampling", translatable("the SD between samples of one target, without that of the analysis")),
    ("s_measurement", translatable("sampling and analysis together")),
    ("s_between", translatable("the SD between sampling targets")),
    ("u_between_run", translatable("the variation between runs that the settings give")),
    ("u_rw_pct", translatable("u(Rw) as the settings give it")),
    ("n", translatable("number of results or pairs; in s_dup/√n and s_r²/n, the replicates of a routine result")),
    ("1/n − 1/k", translatable("here n is the replicates of a routine result, and k those of the control")),
    ("SD", translatable("standard deviation")),
    ("x", translatable("a control result")),
    ("x̄", translatable("the mean of a run's control results")),
    ("L", translatable("the limit under which results are censored")),
    ("s", translatable("standard deviation of the results")),
    ("s_I", translatable("intermediate precision: the SD of control results within and between runs")),
    ("s_r", translatable("repeatability: the SD within a run")),
    ("s_R", translatable("reproducibility: the SD between laboratories")),
    ("R", translatable("a recovery")),
    ("R̄", translatable("the mean recovery")),
    ("s_dup", translatable("the SD from duplicate pairs")),
    ("d", translatable("the difference within a pair")),
    ("s₀", translatable("the SD near zero")),
    ("s₁c", translatable("the part of the SD that grows with the concentration")),
    ("MS_w", translatable("mean square within runs")),
    ("MS_b", translatable("mean square between runs")),
    ("n₀", translatable("effective number of replicates in a run")),
    ("δ", translatable("the step to which results are rounded")),
    ("b", translatable("bias: a result, or a mean, less its reference value")),
    ("RMS", translatable("root mean square")),
    ("β·Δc", translatable("the growth of the bias from the level of the evidence to this one")),
    ("s_B", translatable("the SD of the mean bias")),
    ("s_m", translatable("the scatter of recoveries beyond u(Rw)")),
    ("sd_pt", translatable("the standard deviation for proficiency assessment")),
    ("a²/3", translatable("here a is the size of the mean difference in PT rounds, plus twice the SD of differences")),
    ("u", translatable("standard uncertainty of an input of the budget")),
    ("cᵢcⱼuᵢuⱼrᵢⱼ", translatable("the sensitivities, standard uncertainties and correlation of two inputs")),
    ("CRM", translatable("certified reference material")),
    ("PT", translatable("proficiency testing")),
    ("LOQ", translatable("limit of quantification")),
)
_PATTERNS = {
    symbol: re.compile(rf"(?<![A-Za-zÀ-ÿ_'µ])(?<![A-Za-z]/){re.escape(symbol)}(?![A-Za-zÀ-ÿ_'₀₁\u0304]|\([Rb][wi])")
    for symbol, _ in _WHERE_USED
}


def symbols_in(calculation: str, words: Language) -> list[tuple[str, str]]:
    """Each with its meaning.

    >>> from contracts.language import ENGLISH
    >>> [symbol for symbol, _ in symbols_in("s_I = SD(x̄) = 2 µg/L", ENGLISH)]
    ['U', 'k', 'u_c', 'c', 'SD', 'x̄', 's_I']
    """
    used = [pair for pair in _WHERE_USED if pair[0] in calculation and _PATTERNS[pair[0]].search(calculation)]
    return [(symbol, words.say(meaning)) for symbol, meaning in (*_EVERY_RECORD, *used)]
