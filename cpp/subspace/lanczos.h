#pragma once

#include <cstdint>

#include "linalg/eigenpairs.h"
#include "subspace/samples.h"

namespace mimocal {

// Lanczos's iteration on a cell's covariance, which it never forms. A step is one pass over the
// data; K strong signals take K + 1 or K + 2 of them. All vectors are kept orthogonal.
class Lanczos {
 public:
  // `x` must outlive the steps.
  void start(const Samples& x);
  // A step is two products. One that `may_be_last` and finds little of the trace left stops after
  // the first, which gives the Ritz pairs and a bound on their residuals. The next call ends it.
  void step(bool may_be_last);
  bool is_halfway() const { return is_halfway_; }
  Index steps() const { return count(diagonal_); }
  Index order() const { return std::min(x_->data.rows, x_->data.cols); }
  bool on_data() const { return !x_->is_covariance; }
  // The part of the trace that lies outside the steps so far.
  double unexplored() const { return unexplored_; }

  // Works out the Ritz pairs, one for each step, descending. The rest is about those.
  void solve() { ritz_.solve(diagonal_.data(), beside_.data(), steps(), steps()); }
  double value(Index j) const;
  // |R v - value v|
  double residual(Index j) const { return beside_.back() * std::abs(ritz_.vector(j)[steps() - 1]); }
  // Adds the conjugate of vector j among the channels, of any length.
  void add_vector(Index j, Complex* sum) const;

  // About the chance that an eigenvalue at `level` would have escaped all the steps so far.
  double chance_to_hide(double level) const;

 private:
  Eigen::Map<CVector> vector(Index j) { return {&vectors_[j * x_->data.cols], x_->data.cols}; }
  void make_room(Index vectors);
  void draw(Index j);
  double foreseen() const;
  void add_diagonal(double entry);
  double orthogonalize(Index j, Index from);

  const Samples* x_ = nullptr;
  CVector vectors_;  // among the snapshots; for a covariance, among the channels
  CVector images_;   // of each, among the channels
  std::vector<double> diagonal_, beside_;
  Scratch<CVector> along_;
  TridiagonalEigen ritz_;
  double unexplored_ = 0;
  double pivot_ = 0;  // the last one, of the tridiagonal matrix's Cholesky factorisation
  bool is_halfway_ = false;
  std::uint32_t random_ = 0;
};

}  // namespace mimocal
