#include "api/function.h"

#include <cstdio>
#include <stdexcept>

namespace mimocal::api {
namespace {

const Function* functions = nullptr;

template <class Result>
Result by_columns(const View& view) {
  if (view.kind == Kind::kNone) return {};
  const Index rows = view.rank > 0 ? view.shape[0] : 1, cols = view.rank > 1 ? view.shape[1] : 1;
  const auto* numbers = static_cast<const double*>(view.data);
  const Index stride = view.kind == Kind::kComplex ? 2 : 1;
  Result result(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j, numbers += stride) {
      result(i, j) = numbers[0];
      if constexpr (std::is_same_v<Result, CMatrix>) result(i, j).imag(stride > 1 ? numbers[1] : 0);
    }
  }
  return result;
}

}  // namespace

Function::Function(const char* known_as, Record* (*body)(Arguments&))
    : name(known_as), run(body), next(functions) {
  functions = this;
}

void enter(const Call& call, Outcome& outcome) {
  try {
    const Function* function = functions;
    while (function && std::strcmp(function->name, call.function) != 0) function = function->next;
    if (!function) throw std::invalid_argument("the core has no such function; reinstall mimocal");
    Arguments arguments(call);
    outcome.record = function->run(arguments);
  } catch (const Interrupted&) {
    outcome.status = Status::kInterrupted;
  } catch (const std::bad_alloc&) {
    outcome.status = Status::kOutOfMemory;
  } catch (const std::exception& error) {
    outcome.status = Status::kRefused;
    std::snprintf(outcome.reason, sizeof outcome.reason, "%s", error.what());
  }
}

Arguments::Arguments(const Call& call)
    : heartbeat([&call] {
        if (call.interrupted()) throw Interrupted();
      }),
      call_(call) {}

const View& Arguments::view(const char* name) const {
  static const View none;
  for (size_t i = 0; i < call_.size; ++i) {
    if (std::strcmp(call_.arguments[i].name, name) == 0) return call_.arguments[i].value;
  }
  return none;
}

double Arguments::number_of(const View& view, Index i, double otherwise) {
  if (view.kind == Kind::kNone) return otherwise;
  return static_cast<const double*>(view.data)[view.rank > 0 && view.shape[0] > 1 ? i : 0];
}

double Arguments::number(const char* name, double otherwise) const {
  return number_of(view(name), 0, otherwise);
}

Indices Arguments::indices(const char* name) const {
  const Matrix values = matrix(name);
  Indices result;
  for (Index i = 0; i < values.size(); ++i) result.push_back(static_cast<Index>(values(i)));
  return result;
}

Matrix Arguments::matrix_of(const View& view) { return by_columns<Matrix>(view); }
CMatrix Arguments::complex_matrix(const char* name) const {
  return by_columns<CMatrix>(view(name));
}

Rows Arguments::rows_of(const View& view) {
  if (view.kind != Kind::kComplex || view.rank < 2)
    throw std::invalid_argument("expected complex rows");
  return {static_cast<const Complex*>(view.data), view.shape[view.rank - 2],
          view.shape[view.rank - 1]};
}

std::vector<View> Arguments::list(const char* name) const {
  const View& all = view(name);
  if (all.kind != Kind::kList) return {};
  const auto* first = static_cast<const View*>(all.data);
  return {first, first + all.shape[0]};
}

}  // namespace mimocal::api
