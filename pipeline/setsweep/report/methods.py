"""A paragraph to paste into a paper, true to the run, and its references."""

from typing import Any

from setsweep.errors import counted, listed
from setsweep.named.catalogue import PROVIDERS
from setsweep.report import words
from setsweep.results.saved import SavedRun

# By how the paragraph cites them.
_REFERENCES = {
    "Goeman et al. (2005)": (
        "Goeman JJ, Oosting J, Cleton-Jansen AM, Anninga JK, van Houwelingen HC (2005). Testing "
        "association of a pathway with survival using gene expression data. Bioinformatics 21, "
        "1950-1957."
    ),
    "Ahlmann-Eltze and Anders, 2019": (
        "Ahlmann-Eltze C, Anders S (2019). proDA: probabilistic dropout analysis for identifying "
        "differentially abundant proteins in label-free mass spectrometry. bioRxiv 661496."
    ),
    "Benjamini and Hochberg, 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
        "57, 289-300."
    ),
    "Benjamini and Yekutieli, 2001": (
        "Benjamini Y, Yekutieli D (2001). The control of the false discovery rate in multiple "
        "testing under dependency. Annals of Statistics 29, 1165-1188."
    ),
    "Besag and Clifford, 1991": (
        "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika 78, 301-304."
    ),
    "Goeman et al., 2019": (
        "Goeman JJ, Meijer RJ, Krebs TJP, Solari A (2019). Simultaneous control of all false "
        "discovery proportions in large-scale multiple hypothesis testing. Biometrika 106, 841-856."
    ),
    "Holm, 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65-70."
    ),
    "Leek and Storey, 2008": (
        "Leek JT, Storey JD (2008). A general framework for multiple testing dependence. "
        "Proceedings of the National Academy of Sciences 105, 18718-18723."
    ),
    "Liu and Xie (2020)": (
        "Liu Y, Xie J (2020). Cauchy combination test: a powerful test with analytic p-value "
        "calculation under arbitrary dependency structures. Journal of the American Statistical "
        "Association 115, 393-402."
    ),
    "Robinson and Oshlack, 2010": (
        "Robinson MD, Oshlack A (2010). A scaling normalization method for differential expression "
        "analysis of RNA-seq data. Genome Biology 11, R25."
    ),
    "Rosenblatt et al., 2018": (
        "Rosenblatt JD, Finos L, Weeda WD, Solari A, Goeman JJ (2018). All-resolutions inference "
        "for brain imaging. NeuroImage 181, 786-796."
    ),
    "Simes, 1986": (
        "Simes RJ (1986). An improved Bonferroni procedure for multiple tests of significance. "
        "Biometrika 73, 751-754."
    ),
    "Smyth, 2004": (
        "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential "
        "expression in microarray experiments. Statistical Applications in Genetics and Molecular "
        "Biology 3, Article 3."
    ),
    "Westfall and Young, 1993": (
        "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for "
        "p-Value Adjustment. Wiley."
    ),
    "Yekutieli and Benjamini, 1999": (
        "Yekutieli D, Benjamini Y (1999). Resampling-based false discovery rate controlling "
        "multiple test procedures for correlated test statistics. Journal of Statistical Planning "
        "and Inference 82, 171-196."
    ),
}
_CORRECTIONS = {
    "by": "Benjamini and Yekutieli, 2001",
    "bh": "Benjamini and Hochberg, 1995",
    "holm": "Holm, 1979",
    "bonferroni": "Bonferroni",
}
_TRANSFORMS = {
    "log2": "Values were log2-transformed.",
    "intensities": (
        "Decoys and flagged contaminants were removed, zeros were taken as missing, and "
        "intensities were log2-transformed."
    ),
    "logcpm": (
        "Counts were filtered for low expression, scaled by each sample's total, and transformed "
        "to log2 counts per million."
    ),
    "counts": (
        "Counts were filtered for low expression, normalised by the trimmed mean of M-values "
        "(Robinson and Oshlack, 2010), and transformed to log2 counts per million."
    ),
}
# A store keeps no settings, but its notes tell how it was made. The first that fits counts.
_TRANSFORM_NOTES = {
    "intensities": "zeros are missing",
    "counts": "TMM",
    "logcpm": "log2 counts per million",
    "log2": "log2(x",
}
_STEPS = {
    "Values are normalised": (
        "Each sample was shifted by its median deviation over the most completely observed "
        "features."
    ),
    "Values are filled": (
        "Features were kept if observed in a third of the compared samples, or in as many as the "
        "smallest group has. Missing values were imputed without using the labels, from their "
        "posterior under a probit detection curve for each sample (Ahlmann-Eltze and Anders, 2019)."
    ),
}
_MOST_COMPARISONS_NAMED = 6


def methods(run: SavedRun) -> str:
    parts = (_data, _design, _named_sets, _difference, _bound, _enrichment, _correction)
    return " ".join(sentence for part in parts for sentence in part(run))


def references(paragraph: str) -> list[str]:
    known = _REFERENCES | {provider.cited: provider.reference for provider in PROVIDERS.values()}
    return sorted(reference for cited, reference in known.items() if cited in paragraph)


def _named_sets(run: SavedRun) -> list[str]:
    named = [
        f"{each['title']} ({each['cited']}; {each['name']}@{each['release']}, digest "
        f"{each['digest'][:12]})"
        for each in run.record["sets"].get("named", ())
    ]
    return [f"Sets came from {listed(named)}."] if named else []


def _data(run: SavedRun) -> list[str]:
    config, sentences = run.record["config"], []
    if sums := run.record.get("sum_by"):
        each = f"combination of {listed(sums)}" if len(sums) > 1 else f"level of {sums[0]}"
        sentences.append(f"Counts were summed into one sample for each {each}.")
    notes = " ".join(text for text in run.record["remarks"] if text.startswith("Values are "))
    noted = (name for name, sign in _TRANSFORM_NOTES.items() if sign in notes)
    if transform := config["transform"] or next(noted, None):
        sentences.append(_TRANSFORMS[transform])
    return sentences + [sentence for sign, sentence in _STEPS.items() if sign in notes]


def _design(run: SavedRun) -> list[str]:
    record, config, count = run.record, run.record["config"], run.scope.sets
    contrasts = [run.contrast_record(name) for name in run.scope.contrasts]
    span = " to ".join(f"{size:,}" for size in sorted(set(run.scope.sizes)))
    named = listed([words.comparison(each, config) for each in contrasts[:_MOST_COMPARISONS_NAMED]])
    compared = (
        f"{words.verb(contrasts[0])} {named}"
        if len(contrasts) <= _MOST_COMPARISONS_NAMED
        else f"in {words.comparisons(run)}"
    )
    sentences = [
        f"With setsweep {record['versions']['setsweep']}, we tested {counted(count, run.noun)} of "
        f"{span} {run.units}, {compared}."
    ]
    sentences += _model(contrasts, config)
    if config["pair"]:
        sentences.append(f"Samples were paired by {config['pair']}.")
    if record.get("within"):
        sentences.append(f"Each level of {record['within']} was analysed on its own.")
    if config["difference"] and not config["one_sample"]:
        sentences.append(f"The difference under the null was {words.null_value(config)}.")
    adjustments = [name.removesuffix(":factor") for name in config["covariate"]]
    if surrogates := sorted({each["surrogates"] for each in contrasts} - {0}):
        counts = " or ".join(map(str, surrogates))
        adjustments.append(f"{counts} surrogate variables (Leek and Storey, 2008)")
    if adjustments:
        sentences.append(f"We adjusted for {listed(adjustments)}.")
    return sentences


def _model(contrasts: list[dict[str, Any]], config: dict[str, Any]) -> list[str]:
    if not (wordings := [each["wording"] for each in contrasts if each.get("wording")]):
        return []
    formulas = list(dict.fromkeys(each["formula"] for each in wordings))
    is_many = len(formulas) > _MOST_COMPARISONS_NAMED
    model = f"{formulas[0]}, and likewise for the others" if is_many else listed(formulas)
    sentences = [f"The linear model was {model}, with factors coded to sum to zero."]
    if config.get("survival"):
        strata = f", stratified by {config['strata']}" * bool(config["strata"])
        sentences.append(
            f"The residuals were those of a Cox model of the covariates alone{strata}, with "
            "Efron's method for ties, as in the score test of Goeman et al. (2005)."
        )
    if scored := list(dict.fromkeys(name for each in wordings for name in each["scored"])):
        named = listed(scored) if len(scored) == 1 else f"each of {len(scored):,} variables"
        sentences.append(f"Being skewed, {named} was tested by its ranks' normal scores.")
    if any(each["parts"] for each in contrasts):
        sentences.append(
            "A term with several columns was tested in several directions, such as each level "
            "against the rest, and their p-values were joined as by Liu and Xie (2020)."
        )
    if config["subject"]:
        sentences.append(
            f"The samples of each {config['subject']} were reduced to one estimate, and the tests "
            "were across those."
        )
    return sentences


def _difference(run: SavedRun) -> list[str]:
    if not run.has_p:
        return []
    return [
        f"To test whether a {run.noun} differs at all, a self-contained hypothesis, we used "
        + "; and ".join(_test(t, run) for t in run.record["tests"] if t["label"] in run.tests)
        + "."
    ]


def _test(test: dict[str, Any], run: SavedRun) -> str:
    config, given = run.record["config"], test["options"].items()
    options = ", ".join(f"{key} = {value}" for key, value in given if value is not None)
    text = f"the test {test['name']} ({'; '.join(filter(None, [options, test['citation']]))})"
    if test.get("moderated") and _has_prior(run):
        text += f", with variances moderated across {run.units} (Smyth, 2004)"
    if test["relabelled"]:
        within = f" within {config['strata']}" if config["strata"] else ""
        text += (
            f", with p-values from up to {config['permutations']:,} relabellings{within} (Besag "
            "and Clifford, 1991)"
        )
    return text


def _has_prior(run: SavedRun) -> bool:
    """Too few features give none."""
    return any(each.get("prior_dof") for each in run.record["contrasts"])


def _bound(run: SavedRun) -> list[str]:
    if not (run.has_answers and run.has_p):
        return []
    tests = "moderated t-tests (Smyth, 2004)" if _has_prior(run) else "t-tests"
    tests = "given p-values" if run.is_ranked else tests
    sources = "; Rosenblatt et al., 2018" if run.details.grid else ""
    scope = " of a comparison" if len(run.scope.contrasts) > 1 else ""
    return [
        f"Lower bounds on the number of {run.units} that differ in each {run.noun} came from the "
        f"{run.units}' {tests}, by closed testing with Simes' test (Simes, 1986; Goeman et al., "
        f"2019{sources}); they hold for all {run.noun}s{scope} at once with "
        f"{words.confidence(run)} confidence."
    ]


def _enrichment(run: SavedRun) -> list[str]:
    if not run.scope.competing:
        return []
    if run.is_ranked:
        return [
            "Enrichment was tested with setsweep's own two-sided competitive test, which compares "
            f"the mean of a set's bounded statistics with that of the other {run.units}. A list "
            f"does not show the correlation between {run.units}, so the test assumed a prior for "
            "it."
        ]
    answered = len(run.scope.competing)
    scope = f", in {answered} of the comparisons," * (answered < len(run.scope.contrasts))
    return [
        f"Enrichment was tested{scope} with setsweep's own two-sided competitive test, which "
        f"compares the mean of a set's bounded, moderated t statistics with that of the other "
        f"{run.units}, and allows both for correlation within the set and for the spread of "
        f"effects between {run.units}."
        + " Where sets had signs or weights, that mean was weighted by them."
        * (run.details.sets.weights is not None)
    ]


def _correction(run: SavedRun) -> list[str]:
    config, is_several = run.record["config"], len(run.tests) > 1 or bool(run.scope.competing)
    is_split = config["family"] == "collection"
    scope = "within each collection" if is_split else f"over all {run.noun}s"
    if len(run.scope.contrasts) > 1:
        scope += " and over all comparisons" if is_split else " and comparisons"
    return [
        f"P-values were corrected {scope}{', for each test on its own' * is_several}, at "
        f"{words.rule(config, _CORRECTIONS)}.",
        *_calibration(run),
        f"Any random draws used the seed {config['seed']}.",
    ]


def _calibration(run: SavedRun) -> list[str]:
    if not (draws := words.null_draws(run)):
        return []
    is_rate = run.record["config"]["correction"] in ("by", "bh")
    source = "Yekutieli and Benjamini, 1999" if is_rate else "Westfall and Young, 1993"
    done = sum(bool(run.contrast_record(name)["null_draws"]) for name in run.scope.competing)
    scope = f" in {done} of the comparisons" * (done < len(run.scope.competing))
    return [
        f"For enrichment{scope}, that rate was also estimated from {draws:,} draws of all sets "
        f"together under a null simulated from the study's residuals (as in {source}), and the "
        "smaller of the two adjusted p-values is reported."
    ]
