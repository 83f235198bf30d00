// The module of one instruction set. It only hands the core's entry to the bindings, and is a
// module so that Python finds and loads it on every platform.
#include <Python.h>

#include "api/interface.h"

#define MIMOCAL_JOIN(a, b) a##b
#define MIMOCAL_INIT(name) MIMOCAL_JOIN(PyInit_, name)

PyMODINIT_FUNC MIMOCAL_INIT(MIMOCAL_MODULE)() {
  static mimocal::api::Entry entry = mimocal::api::enter;
  static PyModuleDef definition{
      PyModuleDef_HEAD_INIT, "_core", nullptr, -1, nullptr, nullptr, nullptr, nullptr, nullptr};
  PyObject* module = PyModule_Create(&definition);
  PyObject* capsule = module ? PyCapsule_New(&entry, nullptr, nullptr) : nullptr;
  if (!capsule || PyModule_AddObjectRef(module, "entry", capsule) != 0) Py_CLEAR(module);
  Py_XDECREF(capsule);
  return module;
}
