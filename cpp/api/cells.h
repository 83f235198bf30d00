#pragma once

#include "api/function.h"
#include "fit/report.h"
#include "run/input.h"

// What the estimators' functions share.
namespace mimocal::api {

// Makes cells' inputs from the arguments `noise_power` and `nearness`, each one number or one per
// cell, and `noise_covariance`, a matrix or one power per channel. Given both, the covariance is
// the noise's shape and the power its size.
class Inputs {
 public:
  explicit Inputs(const Arguments& arguments);
  Input operator()(Index cell, const Rows& data) const;

 private:
  View noise_power_, nearness_;
  std::shared_ptr<const Whitener> whitener_;
  double mean_power_ = kNaN;
};

// As the group "gains".
void show_gains(const GainReport& gains, Fields& field);

}  // namespace mimocal::api
