"""The diseases that are recognised in a file."""

import re
from functools import lru_cache
from typing import NamedTuple

from forecast.core.text import fold, spaced


class Pathogen(NamedTuple):
    name: str  # in flags, files and the hubs' targets
    title: str

    def is_the_same_as(self, other: "Pathogen") -> bool:
        """However each was spelled."""
        one, another = (pathogens_in(each.title) or fold(each.name) for each in (self, other))
        return one == another


COVID = Pathogen("covid", "COVID-19")
FLU = Pathogen("flu", "influenza")
RSV = Pathogen("rsv", "RSV")
ILI = Pathogen("ili", "influenza-like illness")
SARI = Pathogen("sari", "severe acute respiratory infection")
ARI = Pathogen("ari", "acute respiratory infection")
NO_DISEASE = Pathogen("unspecified", "")
SYNDROMES = (ILI, SARI, ARI)

_SPELLINGS = {
    COVID: r"covid|c ?19(?!\d)|sars ?co ?v ?2|corona(?!ry)",
    FLU: r"(\b|conf)flu(\b|new|hosp|icu|inpt)|\binfluenza(?! ?like|e\b)|\bgrippe\b|^inf all$",
    RSV: r"rsv|syncytial",
    ILI: r"\bw?ili(total)?\b|influenza like",
    SARI: r"\bsari\b|severe acute resp\w+ (infection|illness)",
    ARI: r"\bari\b|(?<!severe )acute resp\w+ (infection|illness)",
}
_SYNONYMS = {
    "pertussis": "whooping cough|keuchhusten|coqueluche",
    "measles": "masern|rougeole|sarampion|rubeola",
    "mpox": "monkeypox",
    "varicella": "chicken ?pox|windpocken",
    "norovirus": "noro",
    "metapneumovirus": "hmpv",
    "tuberculosis": "tb",
    "gonorrhea": "gonorrhoea",
    "HIV": "hiv",
    "Haemophilus influenzae": "h influenzae",
    "hand, foot and mouth disease": "hfmd|hand foot( and)? mouth",
}
_OTHERS = """cholera, dengue, malaria, zika, chikungunya, Ebola, Marburg, Lassa, mumps, rubella,
diphtheria, tetanus, polio, syphilis, chlamydia, typhoid, typhus, plague, rabies, anthrax, scabies,
salmonella, shigella, campylobacter, listeria, legionella, giardia, mycoplasma, pneumonia, croup,
parainfluenza, Lyme, West Nile, scarlet fever, yellow fever, meningococcal, pneumococcal, strep,
diarrhea, diarrhoea, Oropouche, Nipah, MERS"""
_KNOWN = _SPELLINGS | {
    Pathogen(name, name): rf"\b({fold(name)}|{_SYNONYMS.get(name, fold(name))})\b"
    for name in (*_SYNONYMS, *re.split(r",\s+", _OTHERS))
}
# Most other diseases show themselves by their endings.
_BY_ENDING = re.compile(
    r"\bhepatitis [a-e]\b|\b(?!diagnosis|prognosis)[a-z]{3,}(osis|iasis|itis|virus)\b"
)


@lru_cache(maxsize=4096)
def pathogens_in(text: str) -> tuple[Pathogen, ...]:
    name = spaced(text)
    known = tuple(pathogen for pathogen, pattern in _KNOWN.items() if re.search(pattern, name))
    return known or tuple(Pathogen(found[0], found[0]) for found in _BY_ENDING.finditer(name))


def without_pathogens(name: str) -> str:
    """Of a text that has been spaced."""
    for pattern in (*list(_KNOWN.values())[len(_SPELLINGS) :], _BY_ENDING.pattern):
        name = re.sub(pattern, "", name)
    return name


def pathogen_named(name: str) -> Pathogen:
    """From a flag or a saved run. Any name but those of the respiratory ones stands for itself."""
    for pathogen in (*_SPELLINGS, NO_DISEASE):
        if name == pathogen.name or fold(name) in (pathogen.name, fold(pathogen.title) or None):
            return pathogen
    aliases = (p for p, pattern in _SPELLINGS.items() if re.fullmatch(pattern, fold(name)))
    return next(aliases, Pathogen(name, name))
