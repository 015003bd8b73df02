"""What gets compiled: arrays in, arrays out.

This folder has the arithmetic and the records that the CPU and numba.cuda share. The folders
``cpu``, ``numba_cuda`` and ``cuda_cpp`` have the rest, and files of one name in them are twins.
CUDA C++ cannot share Python, so ``cuda_cpp`` also has twins of the arithmetic here.
"""
