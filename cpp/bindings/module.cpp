// Converts, releases the GIL and calls. Compiled once, for the baseline; it knows no function of
// the core by name.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <deque>

#include "api/interface.h"
#include "bindings/processor.h"

namespace py = pybind11;
using namespace mimocal::api;

namespace {

// A record, or a group of its fields.
struct Handle {
  std::shared_ptr<const Record> record;
  std::string prefix;
};

// Views of Python's values, valid while it lives.
class Viewer {
 public:
  View operator()(py::handle value) {
    if (value.is_none()) return {};
    if (PyFloat_Check(value.ptr()) || PyLong_Check(value.ptr()))
      return {Kind::kReal, &numbers_.emplace_back(value.cast<double>())};
    if (py::isinstance<Handle>(value)) return {Kind::kRecord, value.cast<Handle&>().record.get()};
    if (PyList_Check(value.ptr()) && py::len(value) > 0 &&
        py::isinstance<py::array>(PyList_GET_ITEM(value.ptr(), 0))) {
      std::vector<View> items;
      for (const py::handle item : value) items.push_back(of_array(item));
      const auto size = static_cast<std::ptrdiff_t>(items.size());
      return {Kind::kList, lists_.emplace_back(std::move(items)).data(), 1, {size}};
    }
    return of_array(value);
  }

 private:
  View of_array(py::handle value) {
    constexpr int kPacked =
        py::array::c_style | py::array::forcecast | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
    const bool complex = py::isinstance<py::array>(value) &&
                         py::reinterpret_borrow<py::array>(value).dtype().kind() == 'c';
    const py::array& array = arrays_.emplace_back(
        complex ? py::array(py::array_t<std::complex<double>, kPacked>::ensure(value))
                : py::array(py::array_t<double, kPacked>::ensure(value)));
    if (!array || array.ndim() > 3)
      throw py::type_error("the core takes numbers, arrays and records");
    View view{complex ? Kind::kComplex : Kind::kReal, array.data(), static_cast<int>(array.ndim())};
    std::copy_n(array.shape(), array.ndim(), view.shape);
    return view;
  }

  std::deque<double> numbers_;
  std::vector<py::array> arrays_;
  std::vector<std::vector<View>> lists_;
};

bool interrupted() {
  const py::gil_scoped_acquire acquire;
  return PyErr_CheckSignals() != 0;
}

Handle call(const py::capsule& entry, const std::string& function, const py::kwargs& keywords) {
  Viewer view;
  std::vector<Argument> arguments;
  arguments.reserve(keywords.size());
  for (const auto& [name, value] : keywords)
    arguments.push_back({PyUnicode_AsUTF8(name.ptr()), view(value)});
  const Entry enter = *entry.get_pointer<Entry>();
  Outcome outcome;
  {
    const py::gil_scoped_release release;
    enter({function.c_str(), arguments.data(), arguments.size(), interrupted}, outcome);
  }
  if (outcome.status == Status::kInterrupted) throw py::error_already_set();
  if (outcome.status == Status::kOutOfMemory) throw std::bad_alloc();
  if (outcome.status == Status::kRefused) throw py::value_error(outcome.reason);
  return {std::shared_ptr<const Record>(outcome.record), ""};
}

// A scalar, or a read-only array that keeps `owner` alive.
template <class T>
py::object numbers_of(const View& view, py::handle owner) {
  const auto* data = static_cast<const T*>(view.data);
  if (view.rank == 0) return py::cast(*data);
  py::array_t<T, py::array::f_style> array({view.shape, view.shape + view.rank}, data, owner);
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return std::move(array);
}

py::object field_of(const py::object& owner, const std::string& name) {
  const auto& handle = owner.cast<const Handle&>();
  const std::string path = handle.prefix + name;
  const View view = handle.record->field(path.c_str());
  switch (view.kind) {
    case Kind::kGroup:
      return py::cast(Handle{handle.record, path + "."});
    case Kind::kText:
      return py::str(static_cast<const char*>(view.data));
    case Kind::kBool:
      return py::bool_(*static_cast<const bool*>(view.data));
    case Kind::kInt:
      return numbers_of<std::int32_t>(view, owner);
    case Kind::kIndex: {
      const py::object numbers = numbers_of<std::ptrdiff_t>(view, owner);
      return view.rank == 0 ? numbers : py::object(numbers.attr("tolist")());
    }
    case Kind::kReal:
      return numbers_of<double>(view, owner);
    case Kind::kComplex:
      return numbers_of<std::complex<double>>(view, owner);
    default:
      throw py::attribute_error(path);
  }
}

}  // namespace

PYBIND11_MODULE(_bindings, module) {
  py::class_<Handle>(module, "Record", py::module_local())
      .def("__getattribute__", [](const py::object& self, const py::str& name) {
        const std::string text = name;
        if (text.rfind("__", 0) != 0) return field_of(self, text);
        PyObject* found = PyObject_GenericGetAttr(self.ptr(), name.ptr());
        if (!found) throw py::error_already_set();
        return py::reinterpret_steal<py::object>(found);
      });
  module.def("call", &call);
  module.attr("avx2") = mimocal::has_avx2();
  module.attr("compiler") = MIMOCAL_COMPILER;
}
