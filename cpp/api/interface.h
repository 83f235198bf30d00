#pragma once

#include <cstddef>
#include <cstdint>

// All that passes between Python's bindings, which are compiled once, and the core, which is
// compiled for each instruction set. No Eigen type and no exception crosses here.
namespace mimocal::api {

enum class Kind { kNone, kBool, kInt, kIndex, kReal, kComplex, kText, kRecord, kList, kGroup };

// A value that someone else owns. Numbers of rank 0 are scalars. Arguments are stored by rows, and
// are real or complex; fields are stored by columns. A list's items are Views. A group is the
// fields whose names begin with its own and a dot.
struct View {
  Kind kind = Kind::kNone;
  const void* data = nullptr;
  int rank = 0;
  std::ptrdiff_t shape[3] = {};
};

// What a function returns: read-only fields, and an object that later calls may take.
struct Record {
  virtual ~Record() = default;
  virtual View field(const char* name) const = 0;  // kNone if there is no such field
};

struct Argument {
  const char* name;
  View value;
};

struct Call {
  const char* function;
  const Argument* arguments;
  std::size_t size;
  bool (*interrupted)();  // only for the calling thread to ask
};

enum class Status { kDone, kInterrupted, kOutOfMemory, kRefused };

struct Outcome {
  Status status = Status::kDone;
  Record* record = nullptr;  // the caller's to delete
  char reason[256] = {};     // for kRefused
};

using Entry = void (*)(const Call&, Outcome&);

// The core's one entry. docs/architecture.md says how to add a function.
void enter(const Call& call, Outcome& outcome);

}  // namespace mimocal::api
