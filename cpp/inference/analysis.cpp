#include "inference/analysis.h"

#include "inference/priors.h"
#include "inference/special.h"
#include "linalg/decompositions.h"
#include "model/heartbeat.h"
#include "subspace/transformed.h"

namespace mimocal {
namespace {

// How many of the first `rank` eigenvalues stand decisively above any floor that is near white.
Index strong_signals(const Spectrum& spectrum) {
  const Subspace& subspace = spectrum.subspace;
  const double edge = subspace.noise(spectrum.rank) *
                      bulk_edge(subspace.channels, subspace.snapshots) / subspace.snapshots;
  Index strong = 0;
  while (strong < spectrum.rank && subspace.values[strong] > prior::kTowering * edge) ++strong;
  return strong;
}

}  // namespace

void Analyser::analyse(const Samples& x, const Sight& sight, double mismatch, Index targets,
                       Accuracy accuracy, Analysis& analysis) {
  targets_ = targets;
  accuracy_ = accuracy;
  whole_ = std::min(x.channels, x.snapshots) <= static_cast<double>(prior::kFewDimensions) &&
           targets != 1;
  analysis.sight = sight;
  analysis.mismatch = mismatch;
  analysis.counted = targets < 0;
  analysis.given_noise = x.noise;
  analysis.received = x.powers;
  if (sight.whitener) analysis.received.array() /= sight.whitener->scales.array().square();
  patient_ = x.snapshots < 2 || sight.whitener;
  find_spectra(x, analysis);
  if (analysis.spectra.front().subspace.cut_short) {  // and no shape has made the floor white
    patient_ = true;
    whole_ = std::min(x.channels, x.snapshots) <= static_cast<double>(prior::kSoonerWhole);
    find_spectra(x, analysis);
  }
  // Several weak spikes may be the top of a coloured floor.
  const Spectrum& best = analysis.spectra.front();
  if (best.rank > 1 && best.rank - strong_signals(best) > 1) complete(x, analysis);
}

bool Analyser::complete(const Samples& x, Analysis& analysis) {
  if (whole_ || analysis.spectra.front().subspace.is_complete()) return false;
  whole_ = true;
  const Index rank = analysis.spectra.front().rank, shapes = count(analysis.spectra);
  find_spectra(x, analysis);
  const Spectrum& best = analysis.spectra.front();
  return shapes > 1 || analysis.spectra.size() > 1 || best.rank != rank ||
         best.floors[rank].spread > 1;
}

// `white` is `x` after the spectrum's shape.
void Analyser::look(const Samples& x, const Samples& white, Spectrum& spectrum) {
  Subspace& subspace = spectrum.subspace;
  if (whole_) {
    const Index spare =
        x.data.rows > prior::kFewDimensions ? prior::kFewDimensions : 0;  // for make_beam_cell
    const Index wanted = targets_ < 0 ? most_ + 1 : std::max<Index>(targets_, 1) + spare;
    const Index signals = targets_ > 1 && accuracy_ == Accuracy::kStatistical ? targets_ : 0;
    const auto taken = static_cast<double>(signals);
    finder_.all_unless_flat(white, wanted, signals,
                            widest_white(x.channels - taken, x.snapshots - taken, 2), subspace);
  } else if (targets_ < 0) {
    finder_.through_rank(white, most_, patient_, subspace);
  } else {
    finder_.leading(white, std::max<Index>(targets_, 1), accuracy_, subspace);
  }
  weigh_ranks(subspace, x.noise, spectrum.shape.pole != Complex(), targets_, spectrum.floors);
  const NoiseShape& shape = spectrum.shape;
  const double price = shape.is_white() ? 0
                                        : shape.level_price + shape.pole_price +
                                              std::min(x.snapshots, prior::kMostSnapshots) *
                                                  shape.log_determinant(x.data.rows);
  spectrum.rank = 0;
  for (Index rank = 0; rank < count(spectrum.floors); ++rank) {
    if ((spectrum.floors[rank].log -= price) > spectrum.log()) spectrum.rank = rank;
  }
  // The noise's shape is found from what all signals leave, also those that are no targets.
  if (spectrum.rank > subspace.basis.cols()) finder_.all_values(white, spectrum.rank, subspace);
}

// White noise, and then the best shape that factor analysis reaches from there.
void Analyser::find_spectra(const Samples& x, Analysis& analysis) {
  std::vector<Spectrum>& spectra = analysis.spectra;
  spectra.resize(1);
  spectra[0].shape = {};
  look(x, x, spectra[0]);
  if (x.snapshots < 2 || analysis.sight.whitener ||
      (accuracy_ == Accuracy::kExact && targets_ >= 0))
    return;

  // From the best shape so far, each kind of step is tried in turn until one raises the evidence.
  std::optional<Transformed> source, white[2];  // the latter under that shape, and under a trial
  Spectrum trial;
  int shown = 0;
  for (int step = 0, kind = 0; step < prior::kMostShapeSteps && kind < 3; ++kind) {
    const Spectrum& from = spectra.back();
    if (kind == 2 && (spectra.size() == 1 || strong_signals(from) == from.rank)) break;
    trial.shape = from.shape;
    const Samples& seen = white[shown] ? white[shown]->samples() : x;
    if (!trial.shape.improve(seen, from.subspace, kind == 1 ? strong_signals(from) : from.rank,
                             kind == 0))
      continue;
    Heartbeat::poll();
    if (!source) source.emplace(x);
    white[!shown].emplace(source->samples(), *trial.shape.whitener(x.data.rows));
    look(x, white[!shown]->samples(), trial);
    ++step;
    const double gain = trial.log() - from.log();
    if (gain < 0 && spectra.size() > 1) continue;
    spectra.resize(2);
    std::swap(spectra[1], trial);
    shown = !shown;
    if (gain > 1 || step == 1) kind = -1;
  }
  if (spectra.size() == 1) return;
  if (spectra[1].log() > spectra[0].log()) std::swap(spectra[0], spectra[1]);
  if (!analysis.competes(1) && spectra[0].shape.is_white()) spectra.resize(1);
}

// The directions of weak signals can make up about one for each channel.
bool Analysis::competes(Index shape) const {
  return spectra[shape].log() > spectra[0].log() - spectra[0].subspace.channels - prior::kDecisive;
}

bool Analysis::has_towering_signal() const {
  // A signal cannot pass for unequal levels. It can for a correlation, unless that has no gap.
  const bool correlated = spectra[0].shape.pole != Complex();
  const Subspace& plain = (correlated ? as_received() : spectra[0]).subspace;
  if (correlated && plain.values.size() > 1 && plain.values[0] < prior::kTowering * plain.values[1])
    return false;
  const double edge = bulk_edge(plain.channels - 1, plain.snapshots - 1) / plain.snapshots;
  const double freedom = (plain.channels - 1) * (plain.snapshots - 1);
  const double doubt = freedom > 0 ? 1 + square(prior::kDecisive) / freedom : kInfinity;
  const double stated =
      prior::kTowering * given_noise * bulk_edge(plain.channels, plain.snapshots) / plain.snapshots;
  return plain.values[0] > prior::kTowering * std::fmin(stated, doubt * edge * plain.noise(1));
}

Index Analysis::shape_of_noise() const {
  return count(spectra) > 1 && spectra[1].floors[0].log > spectra[0].floors[0].log;
}

Index Analysis::first_rank(const Layout& layout, Index shape, Index targets) const {
  const Spectrum& spectrum = spectra[shape];
  const Vector& values = spectrum.subspace.values;
  const Index most =
      std::min(spectrum.most_columns(), targets < 0 ? most_targets(layout) : targets);
  Index rank = std::max<Index>(1, std::min(spectrum.rank, most));
  while (rank > 1 && values[rank - 1] < square(mismatch) * values[0]) --rank;
  // Near the threshold of detection, eigenvalues close to the first still carry given targets.
  while (targets > 0 && rank < most && values[rank] > kNearTheFirst * values[0]) ++rank;
  return rank;
}

CMatrix Analysis::signal_subspace(Index shape, Index dimensions) const {
  const Spectrum& spectrum = spectra[shape];
  CMatrix basis =
      spectrum.subspace.basis.leftCols(std::min(dimensions, spectrum.subspace.basis.cols()));
  const auto whitener = sight.whitener ? sight.whitener : spectrum.shape.whitener(basis.rows());
  if (!whitener) return basis;
  CMatrix triangle;
  basis = whitener->undo(basis);
  orthonormalize(basis, triangle, kRoundingShare, 2);
  return basis;
}

}  // namespace mimocal
