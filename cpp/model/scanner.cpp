#include "model/scanner.h"

namespace mimocal {

Scanner::Scanner(const Vector& slopes, double reach, double step)
    : cos_(kBlock, slopes.size()),
      sin_(kBlock, slopes.size()),
      first_(slopes.size()),
      advance_(slopes.size()) {
  half_ = static_cast<Index>(std::ceil(reach / step - 1e-9));
  step_ = reach / static_cast<double>(half_);
  ++half_;  // so that a peak at the very edge has two neighbours
  for (Index v = 0; v < slopes.size(); ++v) {
    for (int i = 0; i < kBlock; ++i) {
      cos_(i, v) = std::cos(slopes[v] * step_ * i);
      sin_(i, v) = std::sin(slopes[v] * step_ * i);
    }
    first_[v] = phasor(-slopes[v] * sine(0));
    advance_[v] = phasor(-slopes[v] * step_ * kBlock);
  }
}

void Scanner::add_power(CVector& values, Vector& power) const {
  using Block = Eigen::Array<double, kBlock, 1>;
  for (Index start = 0; start < size(); start += kBlock) {
    values.array() *= (start == 0 ? first_ : advance_).array();
    Block re = Block::Zero(), im = Block::Zero();
    for (Index v = 0; v < values.size(); ++v) {
      const double x = values[v].real(), y = values[v].imag();
      re += x * cos_.col(v) + y * sin_.col(v);
      im += y * cos_.col(v) - x * sin_.col(v);
    }
    const Block block = re.square() + im.square();
    const Index n = std::min<Index>(kBlock, size() - start);
    power.segment(start, n).array() += block.head(n);
  }
}

void Scanner::find_peaks(const Vector& power, Index most, std::vector<Peak>& peaks,
                         double share) const {
  peaks.clear();
  const Index last = size() - 1;
  const double least = (most == 1 ? 0.9 : share) * power.maxCoeff();
  for (Index i = 1; i < last; ++i) {
    if (!(power[i] >= least && power[i] > power[i - 1] && power[i] >= power[i + 1])) continue;
    const double slope = (power[i + 1] - power[i - 1]) / 2;
    const double offset = slope / ((power[i] - power[i - 1]) + (power[i] - power[i + 1]));
    peaks.push_back({sine(i) + offset * step_, power[i] + slope * offset / 2});
  }
  if (power[0] > power[1]) peaks.push_back({sine(1), power[1]});
  if (power[last] > power[last - 1]) peaks.push_back({sine(last - 1), power[last - 1]});
  if (peaks.empty()) peaks.push_back({0, power[half_]});
  std::sort(peaks.begin(), peaks.end(),
            [](const Peak& a, const Peak& b) { return a.height > b.height; });
  if (count(peaks) > most) peaks.resize(most);
}

}  // namespace mimocal
