// From eigenpairs to the weighted columns that are fitted: section 2 of docs/theory.md.
#include "inference/analysis.h"
#include "inference/priors.h"
#include "inference/special.h"

namespace mimocal {
namespace {

// An eigenvector's inverse error variance in noise alone, and its signal over the noise, (3).
struct Weight {
  double precision, strength;
};

Weight weight_of(double eigenvalue, double m, double n, double spread) {
  if (n == 0) return {eigenvalue, std::max(eigenvalue - m, eigenvalue / (m + 1))};
  const double wide_m = m * (m < n ? spread : 1), wide_n = n * (m < n ? 1 : spread);
  const double z = spike_strength(eigenvalue, wide_m, wide_n);
  const double shown = std::min(eigenvalue, (z + wide_m) * (z + wide_n) / z);
  return {shown * square(z) / ((z + wide_n) * (z + spread * n)), std::min(z, eigenvalue)};
}

}  // namespace

void Analysis::make_cell(const Hardware& hardware, Index shape, Index rank, Cell& cell,
                         double excess) const {
  const Spectrum& spectrum = spectra[shape];
  const Subspace& found = spectrum.subspace;
  const Floor& floor = spectrum.floors[rank];
  const Index columns = std::max<Index>(rank, 1), rows = found.basis.rows();
  const double channels = found.channels, snapshots = found.snapshots;
  const double m = channels - static_cast<double>(columns - 1);
  const double n = snapshots - static_cast<double>(std::max(floor.spikes, columns));

  cell.shape = shape;
  cell.sight = sight;
  cell.received = received;
  const double share = cell.mismatch = mismatch + excess;
  cell.channels = channels;
  cell.coordinates = static_cast<double>(hardware.layout.manifold.dims);
  cell.columns = static_cast<double>(columns);
  cell.exponent = found.exponent;
  // Noise that is measured on one snapshot may as well be targets.
  cell.noise_known =
      floor.freedom > 0 && (snapshots > 1 || floor.spikes > 0 || floor.freedom > channels);
  cell.noise = floor.power;
  cell.rank = cell.noise_known ? std::min(rank, spectrum.rank) : 0;
  cell.log_evidence = floor.log;
  cell.interference = 0;
  for (Index j = rank; j < floor.spikes; ++j) cell.interference += found.values[j];

  // Unknown noise counts as rounding, so that variance 1 is a floor.
  const double least = prior::kRounding * snapshots * found.trace;
  const double power = cell.noise_known ? std::max(floor.power, least) : least;
  const auto weight = [&](Index j) {
    const double eigenvalue = std::max(snapshots * found.values[j] / power, prior::kRounding);
    return cell.noise_known ? weight_of(eigenvalue, m, n, floor.spread)
                            : Weight{eigenvalue, eigenvalue};
  };
  const double first = weight(0).precision;

  // A mismatch has no colour, so the fit is whitened only as far as noise outweighs it.
  cell.y = found.basis.leftCols(columns);
  if (!spectrum.shape.is_white()) {
    NoiseShape diluted = spectrum.shape.diluted(1 / (1 + share * first / channels));
    // A broken channel is quiet, and holds no echo however sure we are of its gain.
    const Vector& levels = spectrum.shape.levels;
    const double low = levels.size() > 0 ? prior::kBrokenLevel * median(levels) : 0;
    const auto is_broken = [&](Index i) {
      return levels[i] < low && received[i] < prior::kBrokenLevel * median(received);
    };
    for (Index i = 0; i < levels.size(); ++i) {
      if (is_broken(i)) diluted.levels[i] = hardware.held ? levels[i] : 1;
    }
    auto whitener = std::make_shared<Whitener>(*diluted.whitener(rows));
    cell.y = whitener->apply(spectrum.shape.whitener(rows)->undo(cell.y));
    for (Index i = 0; hardware.held && i < levels.size(); ++i) {
      if (is_broken(i)) whitener->scales[i] = kQuietest;
    }
    cell.sight.whitener = std::move(whitener);
    const double mean = diluted.levels.size() > 0 ? diluted.levels.mean() : 1;
    if (rank > 0) {
      cell.log_evidence +=
          cell.columns * (spectrum.shape.log_determinant(rows) - diluted.log_determinant(rows) +
                          static_cast<double>(rows) * std::log(mean));
    }
  }

  cell.signal.resize(columns);
  cell.energies.resize(columns);
  double weakest = 0;
  for (Index j = 0; j < columns; ++j) {
    const auto [precision, strength] = weight(j);
    const double length = spectrum.shape.is_white() ? 1 : cell.y.col(j).squaredNorm();
    // Gains are no steadier in time than in direction, which blurs the later eigenvectors.
    const double own = cell.noise_known ? precision * length + (j > 0 ? share * first : 0) : first;
    const double variance = 1 + share * own / channels;
    cell.y.col(j) *= std::sqrt(precision / variance);
    cell.energies[j] = precision / variance * length;
    cell.signal[j] = strength * power / snapshots * length;
    const double dimensions = channels - static_cast<double>(j);
    if (rank > 0 && dimensions > 0)  // the density of an eigenvector that points anywhere, in (10)
      cell.log_evidence += dimensions * std::log(precision / variance) - log_gamma(dimensions);
    if (j == 0) {
      cell.unit = power * variance;
      cell.noise_share = 1 / variance;
    }
    weakest = precision;
  }
  cell.energy = cell.energies.sum();

  // How surely variance 1 is right, (11). Colour in time changes it, and looks like any colour.
  const double colour =
      floor.spread > 1 ? std::min(square(std::log(floor.spread)), 1 / prior::kColourFreedom) : 0;
  // Beside a column that stands out from a white floor, a hidden one cannot unsettle the variance.
  const bool anchored =
      cell.rank > 0 && floor.spread == 1 && snapshots > prior::kFewSnapshots && columns > cell.rank;
  const double threshold =
      n > 0 && !anchored ? square(prior::kThresholdError * std::min(1.0, m / weakest)) : 0;
  cell.noise_freedom = cell.noise_known ? 1 / (1 / floor.freedom + colour + threshold) : 0;
}

void Analysis::make_beam_cell(const Cell& failed, Cell& cell) const {
  const Spectrum& spectrum = spectra[failed.shape];
  const Subspace& found = spectrum.subspace;
  const double mean = found.trace / found.channels;
  const Index columns =
      std::max<Index>(1, (found.values.head(found.basis.cols()).array() > mean).count());
  cell = failed;
  cell.rank = 0;
  cell.mismatch = 1;
  cell.noise_share = 0;
  cell.columns = static_cast<double>(columns);
  cell.signal = (found.values.head(columns).array() - mean).max(prior::kRounding * mean);
  cell.energies = cell.signal * (found.channels / cell.signal.mean());
  cell.energy = cell.energies.sum();
  cell.y = found.basis.leftCols(columns) * cell.energies.cwiseSqrt().asDiagonal();
  if (!spectrum.shape.is_white()) cell.sight.whitener = spectrum.shape.whitener(cell.y.rows());
}

}  // namespace mimocal
