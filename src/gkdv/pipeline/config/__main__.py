"""`python -m gkdv.pipeline.config` prints the config's JSON schema."""

from gkdv.pipeline.config import schema_text

print(schema_text(), end="")
