#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cutspline/analysis/rigid_motion.hpp"
#include "cutspline/forms/free_motions.hpp"

namespace cutspline {
namespace detail {

/// The rigid motion nearest to what a form's supports prescribe, among those that run along all its
/// sliding ones. Each support counts alike, whatever its area.
class MotionFit {
 public:
  MotionFit(const DomainData<3>& domain, const FormData<3>& form) {
    for (const NitscheCondition<3>& condition : form.conditions) add(domain, condition);
    double total = 0;
    for (const Contact& contact : contacts_) {
      total += contact.weight;
      motion.centre += contact.weight / total * (contact.position - motion.centre);
    }
    for (const Contact& contact : contacts_)
      radius_ = std::max(radius_, (contact.position - motion.centre).norm());
    if (radius_ > 0) fit();
  }

  RigidMotion motion;
  double size = 0;  // of the largest displacement that it gives a support

 private:
  struct Contact {
    Point<3> position;
    double weight;
    Matrix<3> projector;
    Vector<3> value;
    bool slides;
  };

  void add(const DomainData<3>& domain, const NitscheCondition<3>& condition) {
    const BoundaryRule<3> rule(domain, condition.boundary);
    const HeldDirections<3> held(domain, {&condition});
    const std::size_t first = contacts_.size();
    List<SurfacePoint<3>> points;
    double area = 0;
    for (const Index cell : rule.cells()) {
      rule.points(cell, points);
      for (const SurfacePoint<3>& point : points) {
        if (!(point.weight > 0)) continue;
        const auto own = held.at(batch_at(point), 0);
        contacts_.push_back({point.position, point.weight, own.projector, own.value,
                             static_cast<bool>(condition.sliding)});
        area += point.weight;
      }
    }
    for (std::size_t k = first; k < contacts_.size(); ++k) contacts_[k].weight /= area;
  }

  /// The held part of each shift and of each rotation.
  [[nodiscard]] Matrix<3, 6> motions_at(const Contact& contact) const {
    const Vector<3> r = (contact.position - motion.centre) / radius_;
    Matrix<3, 6> motions;
    motions << 1, 0, 0, 0, r[2], -r[1], 0, 1, 0, -r[2], 0, r[0], 0, 0, 1, r[1], -r[0], 0;
    return contact.projector * motions;
  }

  /// The symmetric matrix with the same eigenvectors, and with `change` of each eigenvalue.
  [[nodiscard]] static Matrix<6> with_eigenvalues(const Matrix<6>& matrix,
                                                  double (*change)(double)) {
    const Eigen::SelfAdjointEigenSolver<Matrix<6>> modes(matrix);
    return modes.eigenvectors() * modes.eigenvalues().unaryExpr(change).asDiagonal() *
           modes.eigenvectors().transpose();
  }

  void fit() {
    std::array<Matrix<6>, 2> squares{Matrix<6>::Zero(), Matrix<6>::Zero()};  // held, and sliding
    for (const Contact& contact : contacts_) {
      const Matrix<3, 6> motions = motions_at(contact);
      squares[contact.slides ? 1 : 0] += contact.weight * motions.transpose() * motions;
    }
    constexpr double least = 1e-10;
    const Matrix<6> free =
        with_eigenvalues(squares[1], [](double s) { return s < least ? 1.0 : 0; });
    const Matrix<6> inverse =
        with_eigenvalues(free * squares[0] * free, [](double s) { return s < least ? 0 : 1 / s; });
    Vector<6> amounts = Vector<6>::Zero();
    std::array<double, 3> misfits{};
    // The later passes win back the digits that the normal equations lose.
    for (double& misfit : misfits) {
      Vector<6> pull = Vector<6>::Zero();
      for (const Contact& contact : contacts_) {
        if (contact.slides) continue;
        const Matrix<3, 6> motions = motions_at(contact);
        const Vector<3> rest = contact.value - motions * amounts;
        pull += contact.weight * motions.transpose() * rest;
        misfit += contact.weight * rest.squaredNorm();
      }
      amounts += inverse * pull;
    }
    if (!(misfits.back() < 0.01 * misfits.front())) return;
    motion.shift = amounts.head<3>();
    motion.rotation = amounts.tail<3>() / radius_;
    size = amounts.head<3>().norm() + amounts.tail<3>().norm();
  }

  std::vector<Contact> contacts_;
  double radius_ = 0;
};

}  // namespace detail

template <int Dim>
  requires(Dim == 3)
RelativeProblem relative_to_supports(const Domain<Dim>& domain, const Form<Dim, Dim>& form) {
  using namespace detail;
  FormData<Dim> data = data_of(form);
  if (!prescribes_values(data) || has_springs(data) || base_of(domain).is_mapped())
    return {form, {}};
  const MotionFit fit(base_of(domain), data);
  for (NitscheCondition<Dim>& condition : data.conditions) {
    if (condition.sliding || fit.size == 0) continue;
    condition.value.function = [given = condition.value, motion = fit.motion,
                                rounding = 1e-13 * fit.size](const PointBatch& batch, double* out) {
      given.evaluate("the boundary value", batch, out);
      for (Index i = 0; i < batch.count; ++i) {
        const Vector<3> own = motion(gather<3>(batch.position, i));
        for (int c = 0; c < 3; ++c) {
          double& value = out[c * batch.count + i];
          // Refinement would chase what rounding leaves.
          value = std::abs(value - own[c]) > rounding ? value - own[c] : 0;
        }
      }
    };
  }
  return {Form<Dim, Dim>(std::move(data)), fit.motion};
}

}  // namespace cutspline
