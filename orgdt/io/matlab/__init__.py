"""The data in MATLAB files. Nothing is executed: scripts are worked out in a closed subset of arithmetic."""
