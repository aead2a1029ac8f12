"""What a heading says of its column: which part of an observation, of what, and in what unit."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

from calib.inputs.tables.cells import folded, keyword

SD = r"sd|se|std|stdev|sigma|(std|standard)(dev|deviation|err|error)"
LOW = r"low|lower|lb|lo"
HIGH = r"high|upper|ub|hi"
UNIT = r"units?"
SOURCE = r"sources?|references?|citation"
CALENDAR = r"(dim|iso|mmwr|epi|calendar|survey|report|reporting|reference|data)?"
VALUE = r"values?|val|(point|central|best)?est(imate)?|central|best|mean|median"

# These patterns are for a heading's words run together, so spaces and underscores do not matter.
_RANGE = r"ci|ui|cri|hdi|hpd|intervals?|bounds?|range"
_FILLER = (
    rf"(?:{_RANGE}|pi|cl|conf|confidence|credible|uncertainty|prediction|int|lim|limits?|estimate"
    r"|est|value|mean|of|the|%|[5-9]\d(?:\.\d)?|0\.\d+|2\.5|5|25)"
)
_QUANTILE = r"(?:q|p|%|pct|quantile|percentile)"


def _end(names: str, initial: str, quantiles: str, unmistakable: str) -> str:
    either = f"(?:{quantiles}|{unmistakable})"
    return (
        rf"{names}|{initial}{_FILLER}|(?:ci|ui|95){initial}"
        rf"|x?(?:{unmistakable})|{_QUANTILE}{either}|{either}(?:th)?{_QUANTILE}"
    )


_NAMES = {
    "low": _end(rf"{LOW}|lc[il]|lui|ll|lwr|min(imum)?", "l", r"0?\.?05|5|10|25", r"2\.5|0?\.?025"),
    "high": _end(rf"{HIGH}|uc[il]|uui|ul|upr|max(imum)?", "u", r"0?\.?95|90|75", r"0?\.?97\.?5"),
    "rse": rf"rse|cv|rel(ative)?({SD}|error)|({SD})(as)?(%|percent(age)?)of.*",
    "sd": rf"(log|ln)?({SD}|sem|st(err|error))(log|ln)?(scale)?",
    "moe": r"moe|marginoferror|±|halfwidth",
    "variance": r"var|variance",
    "interval": rf"{_RANGE}|iqr|(confidence|credible)limits",
    "n": r"n|samplesize|denominator",
}

_PER = r"\bper[ _]?(?:\d[\d, ]*k?\b|thousand|million)"
_PERCENT = r"[(\[](?:in )?(?:%|per ?cent(?:age)?)[)\]]"
_SCALE = re.compile(
    r"(?<![a-z])(?<!per )(?:(?:thousand|million|billion)s?|log(?:10|2|it)?|ln)(?![a-z])"
    r"|(?:(?<![\d,])(?<!\d )'?000|1,?000)'?s\b|(?:'|[x\u00d7] ?1[, ]?|\()000"
    r"|(?:%|per ?cent(?:age)?) of\b"
)
_TAILS = (0.5, 2.5, 3, 5, 5.5, 10, 16, 25)


def words(heading: str) -> list[str]:
    """`ValueLow95` is value, low and 95."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("+/-", "±")
    spaced = re.sub(r"(?<!\d)(2|97)[_,]5(?!\d)", r"\1.5", spaced)  # quantiles
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|[%±]", folded(spaced))


def stems(heading: str) -> list[str]:
    """How the headings of its errors may refer to a column, the most exact way first."""
    bare = without_remark(heading)
    remark, ends = "".join(words(heading[len(bare) :])), ("low", "high")
    is_an_end = part_named(remark) in ends and remark not in ends  # `(low)` may be a risk group
    plain = words(_unitless(heading if is_an_end else bare))
    ways = [words(heading), words(_unitless(heading)), plain]
    # `cases_mean` beside `cases_low`, and `x central estimate` beside `x lower estimate`
    ways += [plain[:-size] for size in (1, 2) if re.fullmatch(VALUE, "".join(plain[-size:]))]
    return [stem for stem in dict.fromkeys(map("".join, ways)) if stem]


def splits(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to take a heading as the stem of another and a rest, longest stems first."""
    for parts in (words(heading), words(_unitless(heading))):
        for size in reversed(range(len(parts))):
            yield "".join(parts[:size]), "".join(parts[size:])
            # A leading n counts something, as in n_infected.
            if (start := "".join(parts[: len(parts) - size])) != "n":
                yield "".join(parts[len(parts) - size :]), start


@lru_cache(maxsize=4096)
def part_named(rest: str) -> str | None:
    """The part of an error that a heading's words name, once its stem is gone."""
    if len(rest) > 60:
        return None
    if re.fullmatch(rf"(?:\d\d%?)?(?:{_RANGE})(?:\d\d%?)?(?:rse)?", rest):  # not the quantile 95%
        return "interval"
    return next((part for part in _NAMES if _pattern(part).fullmatch(rest)), None)


@cache  # not at import, since every command would wait for it
def _pattern(part: str) -> re.Pattern[str]:
    return re.compile(rf"{_FILLER}{{0,4}}(?:{_NAMES[part]}){_FILLER}{{0,4}}")


def part_in(heading: str) -> str | None:
    """The part of an error that the most words at either end of a heading name."""
    rests = sorted((rest for _, rest in splits(heading)), key=len, reverse=True)
    return next(filter(None, map(part_named, rests)), None)


def is_like_time(heading: str) -> bool:
    """As `Period`, `TimeDim` and `yearweek` are, though their cells must bear it out."""
    units = r"(time|period|year|yr|date|week|quarter|month|survey){1,2}"
    return bool(
        re.fullmatch(rf"{CALENDAR}{units}(dim|id|ending|end)?", keyword(without_remark(heading)))
    )


@lru_cache(maxsize=4096)
def level_of_error(heading: str, value_heading: str) -> float | None:
    """The percentage that an interval covers, from a heading such as `lower_90` or `q05`."""
    rest = words(_unitless(heading))
    for word in words(value_heading):
        if word in rest:
            rest.remove(word)
    numbers = [word for word in rest if word[0].isdigit() and not re.fullmatch(r"\d{4}", word)]
    if len(numbers) != 1:  # two may be an age group
        return None
    is_fraction = numbers[0].startswith("0") or numbers[0] in ("975", "995")
    number = (
        round(100 * float("." + numbers[0].split(".")[-1]), 1) if is_fraction else float(numbers[0])
    )
    if number in _TAILS:
        return 100 - 2 * number
    return (95 if number == 97.5 else number) if 50 <= number < 100 else None


@lru_cache(maxsize=4096)
def level_in(text: str) -> float | None:
    """The level in a text such as `Rate (90% CI)`."""
    stated = (
        r"(?<![\d.,])([5-9]\d(?:\.\d)?) ?%(?: ?(?:ci|ui|cri|pi|h[dp]|conf|cred|unc|pred|int)|\))"
    )
    if found := re.search(rf"{stated}|\b(?:ci|ui|cri) ?([5-9]\d) ?%", folded(text)):
        return float(found[1] or found[2])
    return None


def without_remark(heading: str) -> str:
    """`Value (per 100)` is `Value`."""
    return re.sub(r"\([^()]*\)$|\[[^][]*\]$|%$", "", heading).strip()


def without_unit(heading: str) -> str:
    """`Deaths (per 1000)` is `Deaths`, but `Deaths (women)` is something else."""
    bare = without_remark(heading)
    return bare if re.search(r"%|\bper ?(cent|\d)", folded(heading[len(bare) :])) else heading


def _unitless(heading: str) -> str:
    remark = rf"\((?:{_PER}|in )[^()]*\)|\((?:thousands|millions|log[^()]*)\)"
    per = rf"{_PER}(?: ?(?:population|people|persons|person.years|py))?"
    return re.sub(rf"{_PERCENT}|{remark}|{per}", " ", heading, flags=re.I)


def says_percent(heading: str) -> bool:
    return bool(re.search(rf"{_PERCENT}|(?<![\d ]) ?%$", folded(heading)))


def mentions_percent(heading: str) -> bool:
    """As `Percent positive` does, but not `95% CI`."""
    return bool(
        re.search(r"(?<![a-z])(per ?cent(age)?|pct)(?![a-z])|(?<!\d)(?<!\d )%", folded(heading))
    )


def says_scale(text: str) -> bool:
    """Whether it speaks of thousands, logarithms or a percentage of something."""
    return bool(_SCALE.search(folded(text)))


@lru_cache(maxsize=4096)
def changes_meaning(text: str) -> bool:
    """Whether it would change how a column is read, if it were its heading."""
    is_unit = says_scale(text) or re.search(rf"{_PERCENT}|^(%|per ?cent(age)?)$", folded(text))
    return bool(is_unit) or level_in(text) not in (None, 95)


def leaves_doubt(heading: str, is_ours: bool) -> bool:
    """Whether it speaks of a scale, or adds to one of our own headings what we do not know."""
    remark = heading[len(without_remark(heading)) :] if is_ours else ""
    rest = "".join(words(remark))
    is_known = rest in ("", "%") or says_percent(heading) or level_in(remark) or part_named(rest)
    return says_scale(heading) or not is_known


def logarithm(heading: str) -> str | None:
    """The logarithm that a heading speaks of: `log`, `ln`, `log10`, `log2` or `logit`."""
    found = re.search(
        r"(?:(?<![a-z])|(?<=s[de]))(log ?(?:10|2|it)?|ln)(?:s[de])?(?![a-z])", folded(heading)
    )
    return found[1].replace(" ", "") if found else None
