"""Readers for the formats of recorders and analysers: WAV, MAT, TDMS and UFF58."""
