#include "fit/starts.h"

#include "classic/esprit.h"
#include "inference/evidence.h"
#include "linalg/columns.h"
#include "linalg/decompositions.h"
#include "linalg/products.h"

namespace mimocal {
namespace {

// A small eigenproblem at every offset is not worth more arithmetic than this, a tenth of a second.
constexpr Index kMostDifferenceWork = 200'000'000;
constexpr Index kDifferencesTried = 4;

// The first columns as they would be if the base gains were 1, without blowing up dead channels.
CMatrix without_base(const Hardware& hardware, const Cell& cell, Index columns) {
  CMatrix y = cell.y.leftCols(columns);
  if (cell.sight.whitener) y = cell.sight.whitener->undo(y);
  const Index n = y.rows();
  const Complex* const base = hardware.base.data();
  const auto floor = simd::Quad::all(1e-3 * columns::energy(n, base) / static_cast<double>(n));
  simd::each_place(n, [&](auto at) {
    const simd::Quad squares = at(base) * at(base);
    const simd::Quad inverse = at(base) / (squares + squares.flipped() + floor);
    for (Complex* column = y.data(); column < y.data() + y.size(); column += n)
      at.set(column, simd::conjugate_product(inverse, at(column)));
  });
  return y;
}

// One side's antennas by the other side's antennas and the columns.
CMatrix unfolded(const Layout& layout, const CMatrix& y, bool on_tx) {
  if (!on_tx) return CMatrix::Map(y.data(), layout.rx.size, layout.tx.size * y.cols());
  CMatrix result(layout.tx.size, layout.rx.size * y.cols());
  for (Index j = 0; j < y.cols(); ++j) {
    result.middleCols(j * layout.rx.size, layout.rx.size) =
        CMatrix::Map(y.col(j).data(), layout.rx.size, layout.tx.size).transpose();
  }
  return result;
}

}  // namespace

Start start_from_lead(const Hardware& hardware, const Cell& cell, const Direction& direction) {
  const Layout& layout = hardware.layout;
  const CVector gains =
      without_base(hardware, cell, 1)
          .cwiseProduct(layout.steering({direction}, cell.sight.inverse_range).conjugate());
  return {hardware.errors_of(layout.factor(gains)), {direction}};
}

std::vector<Pair> separating_pairs(const Hardware& hardware, Index targets, Index most) {
  const Layout& layout = hardware.layout;
  std::vector<Pair> pairs;
  const bool tx_first = layout.rx.size >= layout.tx.size;  // more rows on the other side
  // Neighbours first; then wider pairs, which tell close targets apart better.
  for (const auto& [first, gap] : {std::pair(0, 1), {2, 1}, {0, 3}, {1, 1}, {0, 2}, {1, 5}}) {
    for (const bool on_tx : {tx_first, !tx_first}) {
      const Index size = on_tx ? layout.tx.size : layout.rx.size;
      if (layout.channels() / size < targets || first + gap >= size) continue;
      if (layout.shared && !on_tx) continue;
      pairs.push_back({on_tx, first, first + gap});
      if (count(pairs) == most) return pairs;
    }
  }
  return pairs;
}

Start start_by_separation(const Hardware& hardware, const Cell& cell, const Pair& pair) {
  const Layout& layout = hardware.layout;
  const Index targets = cell.y.cols();
  const CMatrix y = without_base(hardware, cell, cell.y.cols());
  const Rotation rotation(layout.rows_of(y, pair.on_tx, pair.first),
                          layout.rows_of(y, pair.on_tx, pair.second));
  // Unit vectors keep every response's errors at variance 1, so length is quality.
  const Index n = y.rows();
  CMatrix responses(n, targets);
  Index best = 0;
  double longest = 0;
  for (Index k = 0; k < targets; ++k) {
    const double energy =
        columns::negated_sum(n, targets, y.data(), &rotation.vectors(0, k), &responses(0, k));
    if (energy > longest) longest = energy, best = k;
  }

  const Index first = layout.manifold.curved ? best : 0;
  Directions directions(layout.manifold.curved ? 1 : targets, layout.manifold.home);
  Vector power(layout.offsets.grid.size());
  CVector sites;
  std::vector<Peak> peaks;
  for (Index k = 0; k < count(directions); ++k) {
    if (first + k == best) continue;
    layout.collapse(responses.col(best).data(), responses.col(k).data(), sites);
    power.setZero();
    layout.offsets.add_power(sites, power);
    layout.offsets.grid.find_peaks(power, 1, peaks);
    directions[k] = peaks[0].at;
  }

  const CMatrix steering = layout.steering(directions, cell.sight.inverse_range);
  Complex* const seen = &responses(0, first);
  simd::each_place(steering.size(), [&](auto at) {
    at.set(seen, simd::conjugate_product(at(steering.data()), at(seen)));
  });
  CVector overlaps(steering.cols()), gains(n);
  columns::dots(n, overlaps.size(), seen, &responses(0, best), overlaps.data());
  const double energy =
      columns::negated_sum(n, overlaps.size(), seen, overlaps.data(), gains.data());
  if (energy > 0) columns::scale(n, 1 / std::sqrt(energy), gains.data(), gains.data());
  return {hardware.errors_of(layout.factor(gains)), directions};
}

std::vector<Start> starts_from_differences(const Hardware& hardware, const Cell& cell,
                                           Index targets) {
  const Layout& layout = hardware.layout;
  const bool on_tx = layout.tx.size > layout.rx.size;
  const Side side = on_tx ? layout.tx : layout.rx, other = on_tx ? layout.rx : layout.tx;
  const CMatrix seen = unfolded(layout, without_base(hardware, cell, cell.y.cols()), on_tx);
  const Index rank = std::min({targets, side.size - 1, seen.cols()});
  const Grid& grid = layout.offsets.grid;
  if (rank < 2 || layout.manifold.curved ||
      grid.size() * rank * rank * (side.size + 20 * rank) > kMostDifferenceWork)
    return {};

  CMatrix subspace = times_adjoint(seen, seen);
  Vector values;
  hermitian_eigen(subspace, values, rank);

  // The largest squared cosine between the subspace and itself, moved by a difference.
  const Index n = side.size;
  CVector steering(n), moved(n);
  CMatrix kept(rank, rank), overlap(rank, rank), vector;
  HermitianEigen eigen;
  const auto compare_at = [&](const Direction& difference, bool with_vector) {
    for (Index a = 0; a < n; ++a) {
      const auto slopes = layout.antenna_slopes.row(side.start + a);
      steering[a].imag(slopes[0] * difference[0] + slopes[slopes.size() - 1] * difference[1]);
    }
    simd::exponentiate_phases(steering.data(), n);
    for (Index k = 0; k < rank; ++k) {
      simd::each_place(n, [&](auto at) {
        at.set(moved.data(), simd::product(at(steering.data()), at(&subspace(0, k))));
      });
      columns::dots(n, rank, subspace.data(), moved.data(), &kept(0, k));
    }
    for (Index k = 0; k < rank; ++k)
      columns::dots(rank, rank - k, &kept(0, k), &kept(0, k), &overlap(k, k));
    if (rank == 2 && !with_vector) {
      const double a = overlap(0, 0).real() / 2, b = overlap(1, 1).real() / 2;
      return a + b + std::sqrt(square(a - b) + power_of(overlap(1, 0)));
    }
    eigen.solve(overlap, with_vector, vector);
    return eigen.value(0);
  };
  Vector match(grid.size());
  for (Index i = 0; i <= grid.size() / 2; ++i) {
    match[i] = match[grid.size() - 1 - i] = compare_at(grid.point(i), false);
  }
  std::vector<Peak> peaks;
  grid.find_peaks(match, 2 * kDifferencesTried + 1, peaks);

  std::vector<Start> starts;
  for (const Peak& peak : peaks) {
    // Peaks come in opposite pairs, and the one at 0 says nothing.
    if (peak.at[0] + 1e-3 * peak.at[1] < 0 || peak.at.norm() < grid.axes[0].step) continue;
    compare_at(peak.at, true);
    CVector factors(layout.antennas());
    const CVector gains = times(subspace, vector);
    if (!layout.shared) {  // the other side, seen through a beam that nulls the second target
      const CVector second = gains.cwiseProduct(steering);
      const CVector beam = gains - second.dot(gains) * second;
      const CMatrix heard = adjoint_times(beam, seen).reshaped(other.size, cell.y.cols());
      Index loudest = 0;
      heard.colwise().squaredNorm().maxCoeff(&loudest);
      factors.segment(other.start, other.size) = heard.col(loudest).normalized();
    }
    factors.segment(side.start, side.size) = gains;
    starts.push_back({hardware.errors_of(factors), {Direction::Zero(), peak.at}});
  }
  return starts;
}

Index fewest_targets(const Hardware& hardware, const Cell& cell) {
  const Layout& layout = hardware.layout;
  if (!cell.noise_known || cell.sight.whitener) return 1;  // whitening changes the rank
  const CMatrix first = without_base(hardware, cell, 1);
  const double residual = residual_limit(cell, cell.channels, prior::kUnusual) /
                          std::max(hardware.base.cwiseAbs2().minCoeff(), 1e-300);
  const CMatrix table = unfolded(layout, first, layout.tx.size < layout.rx.size);
  CMatrix gram = times_adjoint(table, table);
  Vector values;
  hermitian_eigen(gram, values);
  Index targets = values.size();
  for (double left = 0; targets > 1 && (left += values[targets - 1]) < residual;) --targets;
  return std::min(targets, most_targets(layout));
}

std::vector<Fit> starts_from_flips(Solver& solver, const Fit& fit) {
  constexpr double kEqualPowers = 2.5, kOnlySigns = 0.6;
  const Term& term = fit.term();
  if (solver.hardware.with_prior == 0 || term.targets() != 2 || term.cell->y.cols() > 1 ||
      term.shares.maxCoeff() > kEqualPowers * term.shares.minCoeff()) {
    return {};
  }
  solver.projection.project(*term.cell, term.directions);
  const CMatrix& steering = solver.projection.steering;
  const CVector ratios = steering.col(0).conjugate().cwiseProduct(steering.col(1));
  if (!(std::abs(ratios.array().square().sum()) > kOnlySigns * ratios.squaredNorm())) return {};

  const Hardware& hardware = solver.hardware;
  const Manifold& manifold = hardware.layout.manifold;
  const Direction half = (term.directions[1] - term.directions[0]) / 2;
  std::vector<Fit> starts;
  for (const Direction& middle :
       {Direction(term.directions[0] + half), Direction(term.directions[0] - half)}) {
    const Direction v = manifold.canonical(manifold.nearest(middle));
    const Vector seen = start_from_lead(hardware, *term.cell, v).errors;
    Fit start;
    start.restart(*term.cell, {v}, hardware.no_errors(), 1);
    for (const Side& side : hardware.layout.sides) {
      const auto phases = seen.segment(hardware.entry(kPhase, side.start), side.size).array();
      const Eigen::Array<bool, Eigen::Dynamic, 1> opposite = (phases - phases[0]).cos() < 0;
      for (Index a = side.start; a < side.start + side.size; ++a) {  // the fewer are the flipped
        if (opposite[a - side.start] == (2 * opposite.count() > side.size) ||
            !hardware.is_free(kPhase, a))
          continue;
        start.errors[hardware.entry(kPhase, a)] = kPi;
        solver.release(start, a);
      }
    }
    if (!start.released.empty()) starts.push_back(std::move(start));
  }
  return starts;
}

}  // namespace mimocal
