// How a point or tangent, which may be nested structs and cells of arrays, maps to doubles.
#pragma once

#include "numbers.hpp"

namespace mex {

class Layout {
public:
  // A scalar.
  Layout() = default;

  // If it `is_complex`, every number in it is, though the model's may be real.
  Layout(const mxArray *model, const std::string &name, bool is_complex, int depth = 0)
      : is_complex_(is_complex) {
    if (!model || mxIsEmpty(model)) throw Fault("broximal:value", name + " must not be empty");
    if (depth > MAX_DEPTH) throw Fault("broximal:value", name + " is nested too deeply");
    shape_ = shape_of(model);
    count_ = mxGetNumberOfElements(model);
    kind_ = kind_of(model);
    for (int k = 0; kind_ == Kind::record && k < mxGetNumberOfFields(model); k++)
      fields_.push_back(mxGetFieldNameByNumber(model, k));
    const std::size_t parts = kind_ == Kind::cell ? count_ : count_ * fields_.size();
    len_ = kind_ == Kind::numbers ? count_ * (is_complex ? 2 : 1) : 0;
    for (std::size_t k = 0; k < parts; k++) {
      parts_.emplace_back(part(model, k), name + label(k), is_complex, depth + 1);
      len_ += parts_.back().len_;
    }
  }

  // A row of cells.
  explicit Layout(std::vector<Layout> parts)
      : kind_(Kind::cell), shape_{1, static_cast<mwSize>(parts.size())}, count_(parts.size()), len_(0),
        parts_(std::move(parts)) {
    for (const Layout &part : parts_) len_ += part.len_;
  }

  std::size_t len() const { return len_; }

  // Flattens `value`, which errors call `name`. Struct fields are matched by name.
  void read(const mxArray *value, const std::string &name, double *out) const {
    if (!value || mxIsEmpty(value)) throw Fault("broximal:value", name + " is empty or missing");
    if (kind_ != Kind::numbers && kind_of(value) != kind_)
      throw Fault("broximal:value", name + " must be a " + (fields_.empty() ? "cell" : "struct"));
    if (kind_ == Kind::numbers) {
      const Doubles entries(value, name, is_complex_);
      require_shape(value, name);
      std::copy_n(entries.data(), len_, out);
      return;
    }
    require_shape(value, name);
    for (std::size_t k = 0; k < parts_.size(); out += parts_[k++].len_)
      parts_[k].read(part(value, k), name + label(k), out);
  }

  std::vector<double> read(const mxArray *value, const std::string &name) const {
    std::vector<double> entries(len_);
    read(value, name, entries.data());
    return entries;
  }

  Array write(const double *entries) const {
    if (kind_ == Kind::numbers) return numbers(shape_, {entries, len_}, is_complex_);
    Array value(create());
    for (std::size_t k = 0; k < parts_.size(); entries += parts_[k++].len_) {
      mxArray *child = parts_[k].write(entries).release();
      if (kind_ == Kind::cell) {
        mxSetCell(value.get(), item(k), child);
      } else {
        mxSetFieldByNumber(value.get(), item(k), static_cast<int>(k % fields_.size()), child);
      }
    }
    return value;
  }

  Array write(broximal::Input entries) const { return write(entries.data()); }

// Values that lie end to end, as the columns or pages of an array, or else in a cell.
  Array write_all(broximal::Input entries) const {
    const auto count = static_cast<mwSize>(entries.size() / len_);
    if (kind_ != Kind::numbers) {
      Array cell(mxCreateCellMatrix(1, count));
      for (mwSize k = 0; k < count; k++) mxSetCell(cell.get(), k, write(&entries[k * len_]).release());
      return cell;
    }
    Shape all = is_vector(shape_) ? Shape{static_cast<mwSize>(count_)} : shape_;
    all.push_back(count);
    return numbers(all, entries, is_complex_);
  }

private:
  enum class Kind { numbers, cell, record };
  using Shape = std::vector<mwSize>;
  static constexpr int MAX_DEPTH = 32;

  static Kind kind_of(const mxArray *value) {
    return mxIsCell(value) ? Kind::cell : mxIsStruct(value) ? Kind::record : Kind::numbers;
  }

  static Shape shape_of(const mxArray *value) {
    const mwSize *sizes = mxGetDimensions(value);
    return {sizes, sizes + mxGetNumberOfDimensions(value)};
  }

  static std::string describe(const Shape &shape) {
    std::string words;
    for (mwSize size : shape) words += (words.empty() ? "" : "-by-") + std::to_string(size);
    return words;
  }

  bool is_vector(const Shape &shape) const {
    return static_cast<std::size_t>(*std::max_element(shape.begin(), shape.end())) == count_;
  }

  // A vector of the right length may stand for any array, and any array for a vector.
  void require_shape(const mxArray *value, const std::string &name) const {
    const Shape given = shape_of(value);
    const bool fits = given == shape_ || is_vector(given) || is_vector(shape_);
    if (fits && mxGetNumberOfElements(value) == count_) return;
    throw Fault("broximal:value",
                name + " is " + describe(given) + ", but must be " + describe(shape_));
  }

  mwIndex item(std::size_t k) const {
    return static_cast<mwIndex>(fields_.empty() ? k : k / fields_.size());
  }

  const mxArray *part(const mxArray *value, std::size_t k) const {
    if (kind_ == Kind::cell) return mxGetCell(value, item(k));
    return mxGetField(value, item(k), fields_[k % fields_.size()].c_str());
  }

  std::string label(std::size_t k) const {
    if (kind_ == Kind::cell) return "{" + std::to_string(k + 1) + "}";
    return "." + fields_[k % fields_.size()];
  }

  mxArray *create() const {
    const auto rank = static_cast<mwSize>(shape_.size());
    if (kind_ == Kind::cell) return mxCreateCellArray(rank, shape_.data());
    std::vector<const char *> names;
    for (const std::string &name : fields_) names.push_back(name.c_str());
    return mxCreateStructArray(rank, shape_.data(), static_cast<int>(names.size()), names.data());
  }

  bool is_complex_ = false;
  Kind kind_ = Kind::numbers;
  Shape shape_{1, 1};
  std::size_t count_ = 1, len_ = 1;
  std::vector<std::string> fields_;
  std::vector<Layout> parts_;
};

} // namespace mex
