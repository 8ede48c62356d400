from argparse import ArgumentParser

from tools import requirements
from tools.generate.products import generate, write

ArgumentParser(
    "python -m tools.generate",
    description="Write docs/reference, docs/schemas and the requirements' evidence from the code.",
).parse_args()
requirements.main()  # First, since the requirement matrix is made from the evidence.
print("\n".join(write(requirements.ROOT, generate())) or "The reference and the schemas are up to date.")
