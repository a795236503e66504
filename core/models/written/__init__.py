"""Models that users write in a TOML file, and the files that ship.

text → description → declaration (a Model)          these load no numpy
       description + values → expansion (a network) → limit, runs → views
"""

from hashlib import sha256
from pathlib import Path

SHIPPED = (
    *("sir", "seir", "sirs", "hospital", "ages", "vector", "strains"),
    *("measles-town", "cholera", "ebola-care", "trigger", "schools", "cities"),
)
# The SHA-256 of texts that earlier releases shipped, and that define the same models as today's.
# The `vector` of 0.2.0 is absent: it counted mosquitoes as cases.
_FORMER_TEXTS = {
    "5f6e3c64247789557f27a07da15c83dd7c013ce80d3ab3b6cb55e8efcf1acffd": "sir",
    "e90b792efb3e734bc67948a0095dfe2a9447218ec4fe2348177990e888299860": "seir",
    "819399e2d560b23faf4e3838510df812e0e3ae794472b072aaa9b3246441dd88": "sirs",
    "8b719ffb1776c03e32525a8853a9041b51c01295762ab1f8b338ac0dcce4b9e0": "measles-town",
    "e7fdab6f636b5c097a13c28a881aa36e1fefe1901698f1200070acddcf7afa21": "sirs",
    "9ea820043f79c9e5693d73e0e2bddadf59d53a72491f30a9de9850b49f1b0f3e": "hospital",
    "7e8b35185c6763effcb61e14d14e5578d59e1314557fe996b0307eb10d99f851": "ages",
    "4ebe3aa6b332a6c67a07fa31be006abcba0ce1db6d17749b1e0c3cfdc70e3e76": "strains",
    # The texts that stated a horizon, which a journal records among its parameters.
    "9ef162516caef19b4f9b2077c64fb7a5334c2d057b7a083695baee84e998c08e": "sir",
    "768ed4a37ddf7a9dbec53fc004e00315fb46dac1351b502d5e75a227a3e46174": "seir",
    "c196bdd874d3341b96bc005e8b93b0bf921cc53caffcfb31b3e67a3f88e41966": "hospital",
    "f46148fbf1ea56ab419fa008a044b9ca6d9ae547886763cf9f2a902e4bf0136a": "ages",
    "1ce858d4f5dbe8a538e40531945e7156a5646dd20b486609840de51a0f46808d": "vector",
    "468a53eac87d880d9c3062c8c15a49ea9a039e2192eb00d92a12af32f9f4fe77": "strains",
    "e22233905d774d2f307a7502683d156d176c7827367be647a905563c3244d4d3": "cholera",
    "8caf6cb069946df4dd004a13b8c7ae7c4676a8987d123377d8285bfd2c24c63e": "ebola-care",
    "5cb461ef7c4f2f36f3608bfe3e52bc0f52578c4f9c15c5d68407594ff665e97b": "trigger",
    "6e823c9d8a777ea467eff5b8d9c700f4b08058f8bcc40950a4d837e82c54dc1a": "schools",
    "28037dc06a1620ae9fadc65889fd3f521628e16305d55773129745cb101a6f20": "cities",
}


def shipped_text(name: str) -> str:
    return (Path(__file__).parent / "files" / f"{name}.toml").read_text("utf-8")


def present_digest(digest: str) -> str:
    """For the SHA-256 of a text that an earlier release shipped, that of today's text; any other stays."""
    name = _FORMER_TEXTS.get(digest)
    return sha256(shipped_text(name).encode()).hexdigest() if name else digest
