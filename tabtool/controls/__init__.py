"""The building's own controls: which of their points belong to which tag, and reading those points."""
