#include "fit/solver.h"

#include "inference/special.h"
#include "model/quad.h"

namespace mimocal {
namespace {

// A step that gains less than this is under a third of a standard deviation long. It is taken
// unchecked, and what remains after it is negligible.
constexpr double kSmallDecrease = 0.04;

// Curvature added everywhere, so that what the data leaves open has a large, finite variance.
constexpr double kRidge = 1e-3;

// Damping starts where it barely shortens a step, and ends where the step is the gradient's.
constexpr double kFirstDamping = 1e-4, kLastDamping = 1e3, kDampingGrowth = 30;
// A fit is hopeless if this many steps as good as the next would still leave it behind.
constexpr double kHopefulSteps = 4;
// After this much arithmetic, half a second, a fit that is still so many times above the noise and
// gains less than this share in a step will not get there.
constexpr double kPatience = 2e9, kFarOff = 4, kSlowProgress = 0.05;
constexpr double kLongestRamp = 0.5;  // in sine, for one step of all directions together
constexpr Index kMostReleased = 8;    // or a third of the antennas; beyond that the prior is wrong
constexpr double kWeakSize = -1.5;  // nepers; a linear step from there can reach 0 or flip the sign
constexpr double kLeastSize = -18;  // nepers below nominal: where a dead antenna ends up

// Calls `factorize` with more and more on the curvature's diagonal, until that is positive
// definite.
template <class Factorize>
bool with_loading(const Scratch<Matrix>& curvature, double damping, Factorize factorize) {
  double constant = kRidge;
  for (double share = 1e-15; !factorize(Loading{damping, constant}); share *= 100) {
    if (share > 1e3) return false;
    constant = kRidge + share * curvature.diagonal().cwiseAbs().maxCoeff();
  }
  return true;
}

}  // namespace

// False once the cost has reached the ceiling.
bool Solver::sweep_terms(Fit& fit, bool with_errors, double damping, double ceiling) {
  // Reading the clock takes a tenth as long as a small cell's sweep.
  constexpr double kWorkPerBeat = 1e5;
  projection.response.set_errors(fit.errors);
  fit.decrease = 0;
  if (with_errors) projection.clear_errors();
  for (Term& term : fit.terms) {
    if (work - last_beat_ > kWorkPerBeat) {
      last_beat_ = work;
      Heartbeat::poll();
    }
    project_term(term, with_errors);
    fit.cost += term.weight * term.residual;
    if (fit.cost > ceiling) return false;
    linearize_term(term, fit, with_errors, damping);
  }
  if (with_errors) projection.finish_errors(errors_);
  return true;
}

void Solver::linearize(Fit& fit, Matrix& curvature, Vector& gradient) {
  const Index fitted = hardware.fitted();
  errors_.reset(fitted);
  fit.cost = 0;
  sweep_terms(fit, fitted > 0, 0, kInfinity);
  curvature = errors_.curvature.topLeftCorner(fitted, fitted);
  gradient = errors_.gradient.head(fitted);
}

void Solver::sweep(Fit& fit, Unknowns unknowns, double damping, double ceiling) {
  const Index fitted = unknowns == Unknowns::kAll ? hardware.fitted() : 0;
  const double before = work;
  sized(fit.step, fitted);
  fit.cost = fit.prior_cost = 0;
  if (hardware.fitted() > 0) add_priors(fit, fitted > 0);
  work += static_cast<double>(fitted * fitted * fitted / 6);
  if (sweep_terms(fit, fitted > 0, damping, ceiling) && fitted > 0) solve_errors(fit, damping);
  last_sweep = work - before;
}

void Solver::add_priors(Fit& fit, bool with_errors) {
  const Index fitted = hardware.fitted();
  const Matrix& stated = precision(fit);
  errors_.reset(fitted);
  double* const values = free_errors_.resize(fitted);
  for (Index p = 0; p < fitted; ++p) values[p] = fit.errors[hardware.free[p]];
  if (hardware.with_prior > 0) fit.cost = fit.prior_cost = errors_.add_prior(stated, values);
  if (!with_errors || (hardware.with_prior == fitted && fit.released.empty())) return;
  // Sizes with no tolerance have a wide prior, or they could imitate a second target at no cost.
  LogProduct density;
  for (Index p = 0; p < fitted && hardware.free[p] < hardware.layout.antennas(); ++p) {
    if (stated(p, p) > 0) continue;
    const SizePrior wide(values[p], hardware.precision(p, p) > 0);  // a released one may be dead
    density *= wide.density;
    errors_.curvature(p, p) += wide.precision;
    errors_.gradient[p] -= wide.precision * values[p];
  }
  fit.cost -= density.log();
}

void Solver::project_term(Term& term, bool with_errors) {
  const Cell& cell = *term.cell;
  const Index targets = term.targets(), width = cell.y.cols();
  projection.project(cell, term.directions);
  double *const residuals = sized(term.column_residuals, width),
                *const wald = sized(term.wald, targets),
                *const shares = sized(term.shares, targets, width);
  double residual = 0;
  for (Index j = 0; j < width; ++j) residual += residuals[j] = projection.column_residuals[j];
  for (Index i = 0; i < targets * width; ++i) shares[i] = power_of(projection.amplitudes.data()[i]);
  for (Index k = 0; k < targets; ++k) wald[k] = projection.wald[k];
  term.residual = residual;
  term.cancellation =
      projection.separate_energy / std::max(cell.energy - residual, 1e-9 * cell.energy);
  const Index fitted = with_errors && term.weight > 0 ? errors_.size() : 0;
  work += static_cast<double>(
      2000 + targets * (10 * cell.y.rows() * (targets + width) + fitted * fitted * width));
}

void Solver::linearize_term(Term& term, Fit& fit, bool with_errors, double damping) {
  const Index n = term.targets() * hardware.layout.manifold.dims;
  const bool coupled = with_errors || hardware.covariance.size() > 0;
  const Index free = coupled ? count(hardware.free) : 0, length = NormalEquations::padded(free);
  double* const sensitivity = sized(term.sensitivity, free, n);
  if (n == 0) return;
  projection.linearize_directions();
  double *const curvature = projection.curvature.data(), *const own = sized(term.curvatures, n),
                *const covariance = sized(term.covariance, n, n), *const step = sized(term.step, n);
  for (Index c = 0; c < n; ++c) own[c] = curvature[c * (n + 1)];
  if (coupled) projection.linearize_coupling(*term.cell, term.directions);
  if (with_errors && term.weight > 0) projection.add_errors(term.weight, errors_);
  if (term.pinned) {
    std::fill_n(covariance, n * n, 0.0);
    std::fill_n(step, n, 0.0);
    std::fill_n(sensitivity, free * n, 0.0);
    return;
  }

  // A cell of no weight still follows its own data.
  const double weight = std::max(term.weight, 1e-300);
  const double scale = weight < 1 ? std::max(weight, 1 / (1 + term.residual)) : 1;
  const auto rescale = [&](double* matrix, double factor) {
    for (Index i = 0; factor != 1 && i < n * n; ++i) matrix[i] *= factor;
  };
  rescale(curvature, scale);
  if (!with_loading(projection.curvature, damping, [&](Loading loading) {
        return invert_definite(curvature, n, loading, covariance);
      })) {
    term.covariance.setIdentity();
  }
  rescale(covariance, scale);
  const double* const gradient = projection.gradient.data();
  double* const followed = followed_.resize(length, n);
  double decrease = 0;
  for (Index c = 0; c < n; ++c) {
    double sum = 0;
    for (Index d = 0; d < n; ++d) sum += covariance[d + c * n] * gradient[d];
    step[c] = sum;
    decrease += sum * gradient[c];
    if (free == 0) continue;
    combine_padded(projection.coupling.data(), length, covariance + c * n, n,
                   followed + c * length);
    std::copy_n(followed + c * length, free, sensitivity + c * free);
  }
  fit.decrease += term.weight * decrease / 2;
  rescale(covariance, 1 / (term.weight > 0 ? weight : scale));
  if (!with_errors) return;
  errors_.subtract_from_gradient(term.weight, projection.coupling.data(), step, n);
  errors_.subtract(term.weight, projection.coupling.data(), followed, n);
}

void Solver::solve_errors(Fit& fit, double damping) {
  for (const Hardware::Gauge& gauge : hardware.gauges) {
    if (gauge.has_prior) continue;
    Index strongest = 0;  // hold it in place: the data cannot tell
    auto diagonal = errors_.curvature.diagonal().segment(gauge.start, gauge.size);
    const double largest = diagonal.maxCoeff(&strongest);
    diagonal[strongest] += std::abs(largest) + 1e-6 * fit.cost + 1;
  }
  const auto factorize = [&](Loading loading) { return errors_.factorize(loading); };
  if (!with_loading(errors_.curvature, damping, factorize)) {
    errors_.curvature.setIdentity();
    factorize({});
  }
  fit.decrease += errors_.solve(fit.step) / 2;
  errors_.read_factor(fit.information);
}

// The logarithm of a gain near 0 is a poor coordinate, so such an antenna steps linearly.
bool Solver::is_weak(const Fit& fit, Index antenna) const {
  return fit.errors[antenna] < kWeakSize && hardware.is_free(kSize, antenna) &&
         hardware.is_free(kPhase, antenna) &&
         precision(fit).diagonal()[hardware.slot[antenna]] == 0;
}

// Sets `moves_` to a share of the term's own step, plus what follows from the errors' step.
void Solver::follow_errors(const Term& term, const Vector& step, double own_share) {
  const Index n = term.step.size(), free = step.size();
  double* const moves = moves_.resize(n);
  for (Index c = 0; c < n; ++c) {
    const double* const column = term.sensitivity.data() + c * free;
    moves[c] = own_share * term.step[c] - (free > 0 ? simd::dot(column, step.data(), free) : 0);
  }
}

// The share of the step over which the linearisation is worth trusting.
double Solver::longest_step(const Fit& fit) {
  const Manifold& manifold = hardware.layout.manifold;
  double longest = 1;
  for (Index p = 0; p < fit.step.size(); ++p) {
    const Index entry = hardware.free[p];
    if (entry >= hardware.layout.antennas()) break;
    if (!is_weak(fit, entry)) longest = std::max(longest, std::abs(fit.step[p]));
  }
  const Term& term = fit.term();
  if (fit.terms.size() > 1 || term.targets() == 0) return 1 / longest;
  follow_errors(term, fit.step, 1);
  Eigen::Array3d least = Eigen::Array3d::Constant(kInfinity), most = -least;
  for (Index k = 0; k < term.targets(); ++k) {
    const Direction move = manifold.displacement(term.directions[k], &moves_[k * manifold.dims]);
    least = least.min(move.array());
    most = most.max(move.array());
  }
  // Moving all directions together, along the ramp, is safe over a much longer way.
  const Eigen::Array3d farthest = most.max(-least);
  const double together = fit.step.size() > 0 ? farthest.maxCoeff() / kLongestRamp
                                              : 2 * (farthest / manifold.beamwidth).maxCoeff();
  return 1 / std::max({longest, 2 * ((most - least) / manifold.beamwidth).maxCoeff(), together});
}

void Solver::advance(const Fit& from, double length, Fit& to) {
  const Index antennas = hardware.layout.antennas();
  std::copy_n(from.errors.data(), from.errors.size(), sized(to.errors, from.errors.size()));
  for (Index p = 0; p < from.step.size(); ++p) to.errors[hardware.free[p]] += length * from.step[p];
  for (Index a = 0; a < antennas && from.step.size() > 0; ++a) {
    double &size = to.errors[a], &phase = to.errors[antennas + a];
    if (is_weak(from, a)) {
      const Complex factor(1 + size - from.errors[a], phase - from.errors[antennas + a]);
      size = std::min(0.0, from.errors[a] + std::log(std::abs(factor) + 1e-300));
      phase = from.errors[antennas + a] + std::arg(factor);
    }
    size = std::clamp(size, kLeastSize, -kLeastSize);
    phase = wrap_phase(phase);
  }

  const Manifold& manifold = hardware.layout.manifold;
  to.terms.resize(from.terms.size());
  for (size_t c = 0; c < from.terms.size(); ++c) {
    const Term& old = from.terms[c];
    Term& term = to.terms[c];
    term.cell = old.cell;
    term.pinned = old.pinned;
    term.weight = old.weight;
    term.directions = old.directions;
    if (old.targets() == 0 || old.pinned) continue;
    double overshoot = 1;  // among many cells, each is held to half a beamwidth by itself
    for (Index i = 0; from.terms.size() > 1 && i < old.step.size(); ++i)
      overshoot =
          std::max(overshoot, 2 * std::abs(old.step[i]) / manifold.beamwidth[i % manifold.dims]);
    follow_errors(old, from.step, 1 / overshoot);
    for (Index k = 0; k < old.targets(); ++k) {
      Direction& v = term.directions[k];
      v = manifold.nearest(v + length * manifold.displacement(v, &moves_[k * manifold.dims]));
    }
  }
}

bool Solver::improves(const Fit& fit, Unknowns unknowns, double length, double damping) {
  for (int attempt = 0; attempt < 2; ++attempt, length /= 3) {
    advance(fit, length, trial_);
    sweep(trial_, unknowns, damping, fit.cost);
    if (trial_.cost < fit.cost) return true;
  }
  return false;
}

// Near the same directions, with the next step promising the same cost.
bool Solver::heads_for(const Fit& fit, const Fit& known) const {
  constexpr double kNear = 0.03, kSameCost = 0.5;  // beamwidths; a standard deviation's worth
  return fit.term().weight == known.term().weight && known.converged &&
         std::abs(fit.cost - fit.decrease - known.cost) < kSameCost &&
         hardware.layout.manifold.alike(fit.term().directions, known.term().directions, kNear);
}

void Solver::accept_trial(Fit& fit) {
  std::swap(fit.terms, trial_.terms);
  fit.errors.swap(trial_.errors);
  fit.information.swap(trial_.information);
  fit.step.swap(trial_.step);
  fit.prior_cost = trial_.prior_cost;
  fit.cost = trial_.cost;
  fit.decrease = trial_.decrease;
}

void Solver::refine(Fit& fit, Unknowns unknowns, const Stopping& stopping) {
  const auto note = [&] {
    if (record) fit.history.push_back({fit.term().directions, fit.errors});
  };
  if (fit.history.empty()) note();
  trial_.released = fit.released;
  if (!fit.released.empty()) trial_.loosened = fit.loosened;
  double freedom = 0;
  for (const Term& term : fit.terms) freedom += static_cast<double>(term.cell->y.size());

  const bool may_give_up =
      fit.terms.size() == 1 && fit.term().cell->noise_known && !std::isfinite(stopping.degrees);
  const double patience = may_give_up ? work + (stopping.rough ? 0 : kPatience) : kInfinity;

  double damping = 0;
  sweep(fit, unknowns);
  fit.converged = fit.merged = false;
  for (int iteration = 0; iteration < stopping.max_iterations && !fit.converged;) {
    if (iteration == 0 && fit.cost - fit.decrease > stopping.ceiling) return;
    if (iteration >= 2 && fit.cost - kHopefulSteps * fit.decrease > stopping.hopeless) return;
    if ((fit.merged = stopping.known && heads_for(fit, *stopping.known))) return;
    const double length = longest_step(fit);
    // Where the weights overstate the data, a standard deviation is that much longer.
    const double small = kSmallDecrease * std::max(1.0, fit.cost / freedom) *
                         std::sqrt(static_cast<double>(fit.terms.size()));
    if (damping == 0 && length == 1 && fit.decrease < small) {
      advance(fit, 1, trial_);
      fit.errors.swap(trial_.errors);
      double moved = 0;
      for (size_t c = 0; c < fit.terms.size(); ++c)
        fit.terms[c].directions.swap(trial_.terms[c].directions);
      if (std::isfinite(stopping.degrees)) {
        moved =
            hardware.layout.manifold.degrees_apart(fit.term().directions, trial_.term().directions);
      }
      fit.converged = moved < stopping.degrees;
      if (!fit.converged) sweep(fit, unknowns);
    } else {
      const double less = damping > kFirstDamping ? damping / 10 : 0;
      if (!improves(fit, unknowns, length, less)) {
        damping = std::max(kFirstDamping, kDampingGrowth * damping);
        fit.converged = damping > kLastDamping;  // not even the gradient leads down
        if (!fit.converged) sweep(fit, unknowns, damping);
        iteration += stopping.rough;
        continue;
      }
      // Crawling along a curved valley gains nothing that matters.
      fit.converged = fit.cost - trial_.cost < small / 100 && !std::isfinite(stopping.degrees);
      const bool stuck = work > patience && trial_.term().residual > kFarOff * freedom &&
                         fit.cost - trial_.cost < kSlowProgress * fit.cost;
      // Two targets that close in on each other gain ever less, and lose more in evidence.
      const bool cancels = stopping.rough && trial_.term().cancellation > prior::kCancelling &&
                           fit.cost - trial_.cost < small / kSmallDecrease;
      accept_trial(fit);
      damping = less;
      if (stuck || cancels) break;
    }
    ++iteration;
    ++fit.iterations;
    note();
  }
  if (damping > 0) sweep(fit, unknowns);
  if (stopping.degrees == 0) fit.converged = fit.converged || fit.decrease < kSmallDecrease;
}

bool Solver::release_worst(Fit& fit, double sigmas) const {
  const Index antennas = hardware.layout.antennas();
  if (hardware.with_prior == 0 || count(fit.released) >= std::min(kMostReleased, antennas / 3))
    return false;
  const Vector free = fit.errors(hardware.free), gradient = precision(fit).lazyProduct(free);
  Vector strain = Vector::Zero(antennas);
  for (Index p = 0; p < free.size() && hardware.free[p] < hardware.entry(kShift, 0); ++p) {
    if (gradient[p] != 0)
      strain[hardware.free[p] % antennas] += square(gradient[p]) / precision(fit)(p, p);
  }
  Index antenna = 0;
  if (!(strain.maxCoeff(&antenna) > square(sigmas))) return false;
  release(fit, antenna);
  return true;
}

void Solver::release(Fit& fit, Index antenna) const {
  if (fit.released.empty()) fit.loosened = hardware.precision;
  fit.released.push_back(antenna);
  for (const Part part : {kSize, kPhase}) {
    const Index p = hardware.slot[hardware.entry(part, antenna)];
    if (p < 0 || fit.loosened(p, p) <= 0) continue;
    const Vector column = fit.loosened.col(p);
    fit.loosened -= column * (column.transpose() / column[p]);
    fit.loosened.row(p).setZero();
    fit.loosened.col(p).setZero();
  }
}

}  // namespace mimocal
