"""Results as files: for ParaView, as tables, as figures and as a report."""
