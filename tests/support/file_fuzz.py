"""Tries any reader of files: on a sample as people save it, and on seeded damage to it.

Both functions take `read`, a function of a path, and the `path` of a sound sample in a scratch
folder. They rewrite that file, so files beside it stay in reach, and restore it at the end.
For a long run, `FUZZ_TIMES=100 pytest -k fuzz` multiplies every count.
"""

import os
import random
import re
import signal
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from pddlx.language import InputError
from pddlx.plugins import BadInput

_SECONDS = 10
_TOKEN = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?|\w+|[ \t]+|.", re.DOTALL)
_NUMBERS = "0 -0 1 -1 2 0.5 1e-9 1e-320 999999 1e9 1e18 1e99 1e308 1e999 nan inf -inf 1,5".split()
_NUMBERS += ["9" * 30, "9" * 5000, "NaN", "Infinity", "0x10", "1_0", "\u0661", "\u00b2", ""]
_ODD = [*"()[]{}<>?:;,.-\"'\\&*!|#%@$=/ \0\t\r\n\x1b\xa0\ufeff\u2028\xe9"]
_ODD += ["null", "true", "[]", "{}", '""', '"x"', "[[]]", "[0]", "..", "\\ud800", "x" * 5000]
_ODD += ["[" * 2000, "(" * 2000, "[" * 90 + "]" * 90, "(" * 900 + "1" + ")" * 900, "<a>" * 2000]
_ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
_CLOSING = {"(": ")", "[": "]", "{": "}", '"': '"'}


def _span(tokens, rng):
    """A token that is no space, or all that it opens."""
    start = rng.randrange(len(tokens))
    while tokens[start].isspace() and rng.random() < 0.9:
        start = rng.randrange(len(tokens))
    opening, depth = tokens[start], 1
    if opening in _CLOSING:
        for end in range(start + 1, len(tokens)):
            depth += -1 if tokens[end] == _CLOSING[opening] else tokens[end] == opening
            if not depth:
                return slice(start, end + 1)
    return slice(start, start + 1)


def _change_text(text, rng, words):
    if (choice := rng.random()) < 0.2:
        lines = text.splitlines(keepends=True) or [""]
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        end = at + rng.choice((1, 1, 1, 2, 5, len(lines)))
        lines[at:end] = rng.choice(([], [], [other], lines[at:end] * 2, [other, *lines[at:end]]))
        return "".join(lines)
    tokens = _TOKEN.findall(text) or ["0"]
    numbers = [at for at, token in enumerate(tokens) if token.lstrip("+-")[:1].isdigit()]
    names = [at for at, token in enumerate(tokens) if token[0].isalpha()]
    if choice < 0.45 and numbers:
        tokens[rng.choice(numbers)] = rng.choice(_NUMBERS)
    elif choice < 0.65 and names:
        tokens[rng.choice(names)] = rng.choice([tokens[rng.choice(names)], *words[:1]])
    else:
        here, there, odd = _span(tokens, rng), _span(tokens, rng), rng.choice(_ODD + _NUMBERS)
        kept = tokens[here]
        tokens[here] = rng.choice(([], tokens[there], kept * 2, kept[1:-1], [odd], [odd, *kept]))
    return "".join(tokens)


def _change_bytes(data, rng):
    """Headers matter most, so half of the changes are near the start."""
    data = bytearray(data)
    at = rng.randrange(min(len(data), rng.choice((128, len(data)))) + 1)
    new = rng.choice((rng.randbytes(rng.randint(1, 4)), b"\0" * 4, b"\xff" * 4, b"\xff\x7f", b""))
    data[at : rng.choice((at, at + len(new), at + len(new), at + 1, len(data)))] = new
    return bytes(data)


def damaged(sample, seed, words=()):
    """The bytes of a sample with one to three changes. `words` are more names to put in."""
    rng = random.Random(seed)
    changes = rng.choice((1, 1, 1, 2, 3))
    if b"\0" in sample or sample.decode(errors="replace").encode() != sample:
        for _ in range(changes):
            sample = _change_bytes(sample, rng)
        return sample
    text = sample.decode()
    for _ in range(changes):
        text = _change_text(text, rng, rng.sample(list(words), len(words)))
    if rng.random() < 0.92:
        return text.encode()
    return _change_bytes(text.encode(rng.choice(_ENCODINGS), "replace"), rng)


@contextmanager
def _restored(path):
    sample = Path(path).read_bytes()
    try:
        yield sample
    finally:
        Path(path).write_bytes(sample)


class _Hung(BaseException):
    """Not an `Exception`, which a reader might catch."""


def _hung(*_):
    raise _Hung(f"it took {_SECONDS} s of CPU time")


def fuzz_file(read, path, count=300, *, words=(), refusals=()):
    """Assert that each damaged copy is read, or refused as bad input, and that some are refused.

    Any other exception is a fault, and so is a hang or a `RuntimeWarning`, such as NumPy's of an
    overflow. `refusals` are more exceptions to allow. Let `read` also use what it has read.
    Returns how many copies were `read` and `refused`. A faulty one is kept as `PATH.SEED`.
    """
    counts, faults, path = Counter(), {}, Path(path)
    handler = signal.signal(signal.SIGVTALRM, _hung)
    with _restored(path) as sample, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        read(path)
        for seed in range(count * int(os.environ.get("FUZZ_TIMES", "1"))):
            path.write_bytes(data := damaged(sample, seed, words))
            signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
            try:
                read(path)
                counts["read"] += 1
            except (BadInput, InputError, *refusals):
                counts["refused"] += 1
            except (Exception, _Hung) as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                where = f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
                if where not in faults:
                    (kept := Path(f"{path}.{seed}")).write_bytes(data)
                    faults[where] = f"{kept}: {where}: {str(error)[-200:]!a}"
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, handler)
    assert not faults, "\n".join(faults.values())
    assert counts["refused"], "no damaged copy was refused"
    return counts


def as_saved(text):
    """The bytes of one text as editors and systems save it, by the name of each form."""
    forms = {name: text.encode(name, "replace") for name in _ENCODINGS}
    return forms | {
        "CR LF": text.replace("\n", "\r\n").encode(),
        "CR": text.replace("\n", "\r").encode(),
        "UTF-16 with CR LF": text.replace("\n", "\r\n").encode("utf-16"),
        "no last line end": text.rstrip("\n").encode(),
        "empty rows": ("\n" + text.replace("\n", "\n\n")).encode(),
        "spaces at line ends": text.replace("\n", "  \n").encode(),
    }


def assert_reads_as_saved(read, path, *, but=()):
    """Assert that `read` returns equal values for each form of `as_saved`, but for those named."""
    path, faults = Path(path), []
    with _restored(path) as sample:
        expected = read(path)
        for name, data in as_saved(sample.decode()).items():
            if name not in but:
                path.write_bytes(data)
                try:
                    faults += [f"{name}: read differently"] * (read(path) != expected)
                except (BadInput, InputError) as error:
                    faults.append(f"{name}: {error}")
    assert not faults, "\n".join(faults)
