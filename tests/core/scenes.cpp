// Whole estimates, as the bindings ask for them, and their steps, against the truth.
#include "checks.h"
#include "run/batch.h"
#include "run/joint.h"

namespace mimocal::checks {
namespace {

constexpr Index kSide = 4, kChannels = kSide * kSide, kSnapshots = 64, kCells = 12;

// Four transmitters two wavelengths apart, or half a wavelength above each other, and a row of four
// receivers. The last two receivers have unknown errors.
Hardware hardware_of(bool flat) {
  Matrix positions = Matrix::Zero(2 * kSide, flat ? 3 : 1);
  for (Index n = 0; n < kSide; ++n) {
    positions(n, flat ? 2 : 0) = static_cast<double>(n) * (flat ? 0.5 : 2);
    positions(kSide + n, 0) = static_cast<double>(n) / 2;
  }
  Frame frame{flat ? 2 : 1, Eigen::Matrix3d::Zero()};
  frame.axes(0, 0) = 1;
  frame.axes(2, 1) = flat;
  frame.low.elevation = -(frame.high.elevation = flat ? 90 : 0);
  return {Layout(positions, kSide, kSide, false, -1, frame),
          CVector::Ones(kChannels),
          {6, 7, 14, 15},
          Matrix::Zero(4, 4),
          false,
          0};
}

// Cells at 20 dB, one after another.
CVector record(bool flat, const Vector& angles, const Vector& elevations) {
  const Complex gains[kSide] = {1, 1, std::polar(1.2, 0.4), std::polar(0.8, -0.3)};
  CVector x = 0.1 * noise<CVector>(kCells * kChannels * kSnapshots, 1);
  for (Index k = 0; k < angles.size(); ++k) {
    const double up = std::sin(elevations[k] * kDegree);
    const double across = std::sin(angles[k] * kDegree) * std::sqrt(1 - up * up);
    const auto echoes = noise<CMatrix>(kSnapshots, kCells);
    for (Index i = 0; i < x.size(); ++i) {
      const Index channel = i / kSnapshots % kChannels, t = channel / kSide, r = channel % kSide;
      const double path = across * r / 2 + t * (flat ? up / 2 : 2 * across);
      x[i] +=
          gains[r] * phasor(-2 * kPi * path) * echoes(i % kSnapshots, i / (kChannels * kSnapshots));
    }
  }
  return x;
}

bool within(const Matrix& found, const Vector& truth, Index cells, double degrees) {
  if (found.size() != truth.size() * cells) return false;
  for (Index i = 0; i < found.size(); ++i) {
    if (!(std::abs(found(i) - truth[i % truth.size()]) < degrees)) return false;
  }
  return true;
}

void scenes_of(bool flat) {
  const Hardware hardware = hardware_of(flat);
  const Vector angles = Eigen::Vector2d(-20, 15), elevations = Eigen::Vector2d(10, -25) * flat;
  const CVector x = record(flat, angles, elevations);
  const auto cell = [&](Index i) {
    Input input;
    input.data = {&x[i * kChannels * kSnapshots], kChannels, kSnapshots};
    return input;
  };
  Options options;
  for (const Index targets : {-1, 2}) {
    options.targets = targets;
    const TargetReport found = Estimator(hardware, options, true).run(cell(0)).targets;
    expect(within(found.angles, angles, 1, 0.5), "angles", targets);
    expect(within(found.elevations, elevations, 1, 0.5), "elevations", targets);
  }

  Heartbeat heartbeat([] {});
  const auto batch = [&](Index threads) {
    return estimate_batch(hardware, options, kCells, cell, threads, heartbeat).angles;
  };
  expect(within(batch(1), angles, kCells, 0.5), "a batch");
  expect(batch(3) == batch(1), "the same numbers on threads");
  std::vector<JointInput> cells;
  for (Index i = 0; i < kCells; ++i) cells.push_back({cell(i), 2, {}});
  expect(within(calibrate(hardware, cells, true, heartbeat).angles, angles, kCells, 0.3),
         "many cells");
}

// The whitener of two diagonals must give the fit and the search what a dense one does.
void correlated_neighbours(bool flat) {
  const Hardware hardware = hardware_of(flat);
  const Complex pole = std::polar(0.7, 1.1);
  const Vector powers = noise<Vector>(kChannels, 1).array().exp();
  CMatrix covariance(kChannels, kChannels);
  for (Index j = 0; j < kChannels; ++j) {
    Complex correlation = 1;
    for (Index i = j; i < kChannels; ++i, correlation *= pole)
      covariance(j, i) =
          std::conj(covariance(i, j) = std::sqrt(powers[i] * powers[j]) * correlation);
  }
  const std::shared_ptr<const Whitener> whiteners[] = {std::make_shared<Whitener>(powers, pole),
                                                       std::make_shared<Whitener>(covariance)};
  const auto close = [](const auto& a, const auto& b) { return (a - b).norm() < 1e-9 * b.norm(); };
  const Whitener& banded = *whiteners[0];
  const CMatrix y = noise<CMatrix>(kChannels, 3), by_rows = y.transpose();
  CMatrix white_rows = by_rows;
  banded.apply_to_rows(by_rows.data(), y.cols(), white_rows.data());
  expect(close(banded.apply(banded.apply(covariance).adjoint()),
               CMatrix(CMatrix::Identity(kChannels, kChannels) * powers.mean())),
         "white noise");
  expect(close(banded.undo(banded.apply(y)), y), "whitening undone");
  expect(close(CMatrix(white_rows.transpose()), banded.apply(y)), "whitening by rows");

  Vector errors = hardware.no_errors(), found[2];
  errors(hardware.free) = 0.3 * noise<Vector>(4, 1);
  for (int i = 0; i < 2; ++i) {
    Cell cell{};
    cell.sight.whitener = whiteners[i];
    cell.y = whiteners[i]->apply(y);
    cell.energy = cell.y.squaredNorm();
    Solver solver(hardware);
    Fit fit;
    fit.restart(cell, {{0.3, 0.2 * flat, 0}, {-0.5, 0, 0}}, errors, 1);
    solver.sweep(fit, Unknowns::kAll);
    Search search(solver);
    found[i].resize(10);
    found[i].head<4>() = fit.step;
    found[i].segment<2>(4) << fit.cost, fit.decrease;
    for (const Reach reach : {Reach::kVisible, Reach::kOffsets}) {
      const Peak peak = search.additions(cell, fit.term().directions, errors, 1, reach)[0];
      found[i].segment<2>(reach == Reach::kVisible ? 6 : 8) << peak.height, peak.at.norm();
    }
  }
  expect(close(found[0], found[1]), "a step and a scan in correlated noise");
}

// A plain parabola is off by about 0.001 beamwidths.
void peaks_between_points() {
  const Hardware hardware = hardware_of(false);
  Solver solver(hardware);
  Search search(solver);
  for (double sine = -0.1; sine < 0.1; sine += 0.003) {
    Cell cell{};
    cell.y = hardware.layout.steering({on_line(sine)});
    search.forget();
    const Peak peak = search.additions(cell, {}, hardware.no_errors(), 1)[0];
    expect(hardware.layout.manifold.beams(peak.at - on_line(sine)) < 2e-4, "a beam's peak");
  }
}

}  // namespace

void scenes() {
  for (const bool flat : {false, true}) {
    scenes_of(flat);
    correlated_neighbours(flat);
  }
  peaks_between_points();
}

}  // namespace mimocal::checks
