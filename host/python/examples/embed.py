"""Runs each argument as a line: embed.py PLUGIN-FOLDER LINE..."""

import sys

import virgule


def ask(request: virgule.ConsentRequest) -> virgule.Consent:
    for capability in request.capabilities:
        print(f"It asks to {capability.text}")
    print("Allow it? [y/N]")
    return virgule.Consent.ONCE if sys.stdin.readline().strip() == "y" else virgule.Consent.DENY


thinking = virgule.Builtin("/thinking <low|medium|high>", "Sets how hard to think", lambda level: f"Thinking: {level}")
host = virgule.Host(app="myapp", plugin_dirs=[sys.argv[1]], builtins=[thinking], on_consent=ask)
for line in sys.argv[2:]:
    try:
        print(host.run(line).text)
    except virgule.VirguleError as error:
        print(f"{error.code}: {error}")
