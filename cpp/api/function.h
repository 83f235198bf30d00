#pragma once

#include <cstring>
#include <memory>
#include <string_view>

#include "api/interface.h"
#include "model/heartbeat.h"
#include "subspace/kernels.h"

// How the core's functions take named arguments and give named fields. Python has checked them.
namespace mimocal::api {

// Finds one field among those that it is shown.
class Fields {
 public:
  explicit Fields(std::string_view name) : name_(name) {}
  View found;

  template <class T>
  void operator()(std::string_view name, const T& value) {
    if (name == name_) {
      found = view_of(value);
    } else if (name.size() > name_.size() && name[name_.size()] == '.' &&
               name.rfind(name_, 0) == 0) {
      found.kind = Kind::kGroup;
    }
  }

 private:
  template <class T>
  static constexpr Kind kind_of() {
    if constexpr (std::is_same_v<T, bool>) return Kind::kBool;
    if constexpr (std::is_same_v<T, double>) return Kind::kReal;
    if constexpr (std::is_same_v<T, Complex>) return Kind::kComplex;
    return std::is_same_v<T, Index> ? Kind::kIndex : Kind::kInt;
  }
  template <class T>
  static View view_of(const T& value) {
    if constexpr (std::is_same_v<T, Indices>) {  // becomes a list
      return {Kind::kIndex, value.data(), 1, {count(value)}};
    } else if constexpr (std::is_same_v<T, const char*>) {
      return {Kind::kText, value};
    } else if constexpr (std::is_class_v<T>) {
      return {kind_of<typename T::Scalar>(),
              value.data(),
              T::ColsAtCompileTime == 1 ? 1 : 2,
              {value.rows(), value.cols()}};
    } else {
      static_assert(kind_of<T>() != Kind::kInt || sizeof(T) == sizeof(std::int32_t));
      return {kind_of<T>(), &value};
    }
  }

  std::string_view name_;
};

template <class T>
struct Boxed final : Record {
  using Show = void (*)(const T&, Fields&);
  Boxed(T&& content, Show list) : value(std::move(content)), show(list) {}

  View field(const char* name) const override {
    Fields fields(name);
    if (show) show(value, fields);
    return fields.found;
  }
  T value;
  Show show;
};

// `show` passes each of the value's members to the Fields; never a temporary.
template <class T>
Record* boxed(T value, typename Boxed<T>::Show show = nullptr) {
  return new Boxed<T>(std::move(value), show);
}

// An argument that was left out, or None, is empty.
class Arguments {
 public:
  explicit Arguments(const Call& call);

  Heartbeat heartbeat;

  const View& view(const char* name) const;
  bool has(const char* name) const { return view(name).kind != Kind::kNone; }
  double number(const char* name, double otherwise = 0) const;
  Index index(const char* name) const { return static_cast<Index>(number(name)); }
  bool flag(const char* name) const { return number(name) != 0; }
  Indices indices(const char* name) const;
  Matrix matrix(const char* name) const { return matrix_of(view(name)); }  // a vector is a column
  CMatrix complex_matrix(const char* name) const;
  Rows rows(const char* name) const { return rows_of(view(name)); }
  std::vector<View> list(const char* name) const;  // of arrays

  template <class T>
  const T& object(const char* name) const {
    return static_cast<const Boxed<T>*>(static_cast<const Record*>(view(name).data))->value;
  }

  static Matrix matrix_of(const View& view);
  static Rows rows_of(const View& view);  // the last two axes, of complex numbers
  // Entry `i` of an argument that is one number, or one for each cell.
  static double number_of(const View& view, Index i, double otherwise);

 private:
  const Call& call_;
};

// A constant of this type makes a function known by its name.
struct Function {
  Function(const char* known_as, Record* (*body)(Arguments&));

  const char* name;
  Record* (*run)(Arguments&);
  const Function* next;
};

}  // namespace mimocal::api
