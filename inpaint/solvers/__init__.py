"""The restoration methods. A solver sees arrays only, and never a masked pixel's value."""
