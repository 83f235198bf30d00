#pragma once

// The constants of the inference, each with the prior or the error rate behind it. Equation
// numbers are those of docs/theory.md. A price is minus the logarithm of prior odds.
namespace mimocal::prior {

// Any power that is not known is log-uniform over this many nepers, which is 43 dB.
constexpr double kLogRange = 10;

// The noise floor, (6) to (8).
constexpr double kWhite = 0.6;          // the probability that it is exactly white
constexpr double kLoosest = 0.5;        // else nu / m0 - 1 is at least this
constexpr double kShapePrice = 3;       // unequal levels, or correlated neighbours: 1 cell in 20
constexpr double kLargestPole = 0.9;    // of that correlation, which is uniform up to this
constexpr double kBrokenLevel = 0.02;   // a channel with this share of the usual noise is broken
constexpr double kGivenFreedom = 12;    // a given noise power is right to 1.3 dB, one sigma,
constexpr double kGivenIsWrong = 0.03;  // or with this probability says nothing
constexpr double kStudentFreedom = 4;   // of the heavy tails of noise levels and gains' sizes

// Eigenvalues, (9).
constexpr double kWeakSignalPrice = 3;    // 1 signal in 20 does not show in its eigenvalue
constexpr double kInterferencePrice = 5;  // 1 in 150 beside a target comes from no direction
// An eigenvector of coloured noise resembles a plane wave once in 3,000, so there its direction
// can be worth no more than this.
constexpr double kPlaneWaveNoisePrice = 8;

// The variance of the fit's errors, (11).
constexpr double kModelHolds = 0.8;  // else it is anything larger
// Real hardware's mismatch is -18 dB, give or take 6.5 dB: in nepers of power,
constexpr double kUsualMismatch = -4.1, kMismatchSpread = 1.5;
constexpr double kMismatchFreedom = 5;   // a stated mismatch is right to 2 dB, one sigma
constexpr double kColourFreedom = 1.5;   // in any colour the variance is right to 3.5 dB
constexpr double kThresholdError = 0.3;  // of a weight at the threshold of detection, relative

// Targets, (12), (13) and (15). All counts are equally likely, but a false target is this much
// costlier than a missed one. White noise then gives one in about 1 cell of 1,000.
constexpr double kFalseAlarmLoss = 2;
// Where a signal towers over the noise, the result warns either way, and a miss is the costlier.
constexpr double kMissLoss = 4;
constexpr double kFaintOdds = 2;    // a further target is as likely again to prefer no place
constexpr double kSmoothModes = 8;  // a mismatch has an eighth of its power in each smooth mode,
constexpr double kSmoothBeams = 2;  // and those reach this far from the target

// Gains, (14). With no tolerance the phase is uniform, and the log size follows Student's law.
constexpr double kSizeScale = 0.35;   // nepers, 3 dB
constexpr double kDead = 1.0 / 150;   // but 1 in 150 is anything, such as 0
constexpr double kFaultPrice = 7;     // 1 antenna in 1,000 ignores its tolerance,
constexpr double kFlipPrice = 3.5;    // and 1 in 30 is flipped by 180 degrees
constexpr double kUsualPhase = 0.35;  // radians: half of the arrays with no tolerance are this near
constexpr double kMistakePrice = 4;   // 1 input in 50 is in the wrong order, or misread

// Decisions, section 6.
constexpr double kDecisive = 4.6;    // log odds of 100 to 1: rivals, and hypotheses worth a fit
constexpr double kSureCount = 0.85;  // a count with odds under 6 to 1 warns
constexpr double kMisfit = 0.03;     // a model less likely to hold warns: wrongly in 1 of 10,000
constexpr double kUnbelievable = 4;  // standard deviations of the gains, with that same rate
constexpr double kTowering = 3;      // times the edge of white noise; 1 in 20 unequal ones is above
constexpr double kLargeRest = 1.0 / 16;  // of the energy: a target that is 12 dB down
constexpr double kSigmas = 3;            // directions nearer than this are not told apart: 1 in 370
constexpr double kVagueSine = 0.25;      // an error bar of half the prior's says nothing
constexpr double kEndfire = 0.9;         // the sine beyond which an error bar is lopsided
// Random phases make two targets cancel to a sixth only within a third of a beam.
constexpr double kCancelling = 6;

// The rest is no part of the model. It bounds the work of section 5, and the arithmetic.
constexpr double kExplained = 0.1;  // a model this likely to hold ends a search: 1 miss in 2,000
constexpr double kUnusual = 3.3;    // standard deviations of the gains, with that same rate
constexpr double kBudget = 6e9;  // arithmetic after which no further target is tried: a few seconds
constexpr double kRoomy = 40;    // spare values, with which a greedy count does not go astray
constexpr int kLookAhead = 2;    // of several equal targets, the next alone may not stand out
constexpr int kHiddenSignals = 3;     // in a white floor; any more are past the odds of a rival
constexpr double kFewSnapshots = 8;   // so few may all be signals
constexpr double kHiddenShare = 0.3;  // of a missing target, behind fitted gains and neighbours
constexpr double kUnmoved = 0.1;      // beamwidths: a target that moves less covers the same beams
constexpr double kLinearError = 2;    // a first step's promise may be this many times too poor
constexpr double kStrongBeam = 1.0 / 8;  // of the strongest: more than usual gains' errors imitate
constexpr double kLoosenessStep = 4;     // of the grid over which nu is summed
constexpr int kFewDimensions = 16;       // up to here all eigenvalues cost no more than a few
constexpr int kSoonerWhole = 256;        // and up to here no more than a few above a coloured floor
constexpr int kMostShapeSteps = 24;      // each takes out about two thirds of what is left
constexpr int kMostCorrelated = 256;     // channels; a table's scan would cost too much on more,
constexpr int kProbedPairs = 12;         // and this many neighbours tell whether one is needed
constexpr int kMostSpikes = 80;          // more than any cell has targets
constexpr int kTrialIterations = 30;     // a fit that cures a mistake converges in a handful
constexpr int kMostAlternations = 300;   // between the targets, where each has gains of its own
constexpr double kMostSnapshots = 1e9;  // more would leave the likelihood no digits after the point
constexpr double kRounding = 1e-12;  // of the data's power: the least noise, which hides rounding

}  // namespace mimocal::prior
