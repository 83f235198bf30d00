#include "subspace/samples.h"

namespace mimocal {
namespace {

// One of I and Q is missing or repeats the other. Ordinary data leaves at its first value.
bool is_real_valued(const Rows& x) {
  const Complex first = x.data[0];
  if (first.real() != 0 && first.imag() != 0 && first.real() != first.imag()) return false;
  const auto all = [&](auto test) { return std::all_of(x.data, x.data + x.rows * x.cols, test); };
  return all([](Complex z) { return z.imag() == 0; }) ||
         all([](Complex z) { return z.real() == 0; }) ||
         all([](Complex z) { return z.real() == z.imag(); });
}

bool is_silent(const Complex* values, Index size, Index stride) {
  for (Index i = 0; i < size; ++i) {
    if (values[i * stride] != Complex()) return false;
  }
  return true;
}

}  // namespace

Samples::Samples(Rows input, double covariance_snapshots, double noise_power, bool derived)
    : data(input),
      is_covariance(covariance_snapshots > 0),
      snapshots(is_covariance ? covariance_snapshots : static_cast<double>(input.cols)),
      channels(static_cast<double>(input.rows)),
      noise(noise_power) {
  double total = measure();
  if (!derived && !(total > 1e-40 && total < 1e40)) {
    rescale();
    if (defect != Defect::kNone) return;
    total = measure();
  }
  if (is_covariance) {
    for (Index n = 0; n < data.rows; ++n) powers[n] = data.data[n * (data.cols + 1)].real();
  } else {
    for (const Complex* top = data.data; top < data.data + data.cols; ++top) {
      if (top->real() == 0 && is_silent(top, data.rows, data.cols)) --snapshots;
    }
    powers *= 1 / snapshots;
  }
  channels -= static_cast<double>(std::count(powers.data(), powers.data() + data.rows, 0.0));
  trace = is_covariance ? powers.sum() : total / snapshots;
  // A real covariance may be exact, which the caller decides.
  if (!derived && !is_covariance && is_real_valued(data)) defect = Defect::kRealValued;
}

double Samples::measure() {
  powers.resize(data.rows);
  row_energies(data, powers.data());
  return powers.sum();
}

void Samples::rescale() {
  const Index size = data.rows * data.cols;
  const auto values = Vector::Map(reinterpret_cast<const double*>(data.data), 2 * size);
  if (!values.allFinite()) {
    defect = Defect::kNotFinite;
    return;
  }
  const double largest = values.cwiseAbs().maxCoeff();
  if (largest == 0) {
    defect = Defect::kAllZero;
    return;
  }
  const int shift = std::ilogb(largest);
  // In two factors, because 2^-shift alone can overflow.
  scaled_ = CVector::Map(data.data, size) * std::ldexp(1.0, -shift / 2);
  scaled_ *= std::ldexp(1.0, -shift + shift / 2);
  data.data = scaled_.data();
  exponent = is_covariance ? shift : 2 * shift;
  noise = std::ldexp(noise, -exponent);
}

}  // namespace mimocal
