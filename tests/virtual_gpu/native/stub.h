// Hands calls of the CUDA driver and runtime to Python. They take only integers and pointers.
#pragma once

typedef unsigned long Word;

extern "C" {
Word (*handler)(const char* name, const Word* arguments);  // null once Python shuts down
int PyGILState_Ensure();
void PyGILState_Release(int);
void PyErr_Fetch(void**, void**, void**);
void PyErr_Restore(void*, void*, void*);
}

static Word forward(const char* name, const Word* arguments) {
    if (!handler) return 0;
    // Destructors call the driver while an exception is on its way up.
    int state = PyGILState_Ensure();
    void *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    Word result = handler ? handler(name, arguments) : 0;
    PyErr_Restore(type, value, traceback);
    PyGILState_Release(state);
    return result;
}

#define ENTRY(name)                                                                        \
    extern "C" Word name(Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h,   \
                         Word i, Word j, Word k) {                                         \
        Word arguments[] = {a, b, c, d, e, f, g, h, i, j, k};                              \
        return forward(#name, arguments);                                                  \
    }
