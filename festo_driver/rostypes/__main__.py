"""`python -m festo_driver.rostypes` builds the types ahead of their first use."""

import sys

from festo_driver.rostypes import TypesError, ensure_built

try:
    ensure_built()
except TypesError as error:
    sys.exit(str(error))
except KeyboardInterrupt:
    sys.exit(130)
