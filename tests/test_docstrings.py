"""Every public function and class explains its arguments or fields, and has an example that runs."""

import doctest
import inspect
import re

import fairinv as fi
import pytest

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (fi, fi.theory, fi.reference)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete_and_its_examples_run(name, folder):
    value = PUBLIC[name]
    if inspect.isclass(value):
        named = [field for field in inspect.get_annotations(value) if not field.startswith("_")]
    else:
        named = [*inspect.signature(value).parameters, "Returns"]
    assert [word for word in named if not re.search(rf"^ +{word}:", value.__doc__, re.MULTILINE)] == []

    members = [
        member
        for base in getattr(value, "__mro__", ())
        for key, member in vars(base).items()
        if key[0] != "_"
    ]
    text = "\n\n".join(item.__doc__ or "" for item in [value, *members])
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted > 1 and not outcome.failed
