// The job of `simulate`: particles enter at inlets and run until they leave.
//
// Each is sampled at regular times, and enters at a random phase of that clock. So the count
// of samples in a vessel, times their interval, is an unbiased measure of the time spent there.
// See "From particles to concentrations" in docs/particles.md.
#pragma once

#include "particle.h"
#include "sample_buffer.h"
#include "walls.h"

namespace vasctracer::VT_TARGET {

template <class Wall>
struct Transport {
    using Arguments = TransportArguments;
    static constexpr bool kBuffersSamples = true;
    static constexpr bool kSleeves = Wall::kReturns;

    struct Particle : BasicParticle, Wall::State {
        Real clock_at_entry;  // the time on the particle's clock at age 0
        Real leak_budget;  // the ∫leak·dt until it crosses the wall; negative once it has ended
                           // there
        Real leak;
        Int cell;
    };

    struct Sample {
        Int index;
        Int cell;
        Real x;  // from the edge's first vertex
        Real age;
    };

    // A sample in the terms of the tallies.
    struct Entry {
        Int cell, bin, ticks;
    };

    const GraphArguments graph;
    const Arguments job;
    SampleBuffer<Sample>* const samples = nullptr;

    // The same for the sleeve.
    struct SleeveEntry {
        Int bin, total_bin;
    };

    VT_INLINE bool starts_in_sleeve() const { return kSleeves && job.shortest_rest > 0.0f; }

    VT_INLINE void start(Particle& particle, StepState& in_step, const Draw& random, int) const {
        const Int origin = gather(job.origin, particle.index);
        particle.port = starts_in_sleeve() ? origin : jump(graph, origin, random.word[0]);
        particle.step = Int(random.word[1]) & steps_between_samples();
        in_step.left = uniform(random.word[2]);
        in_step.status = integer(kLeaving);
        particle.clock_at_entry = to_real(particle.step) + (1.0f - in_step.left);
        particle.leak_budget = exponential(random.word[3]);
        enter(particle);
        if (starts_in_sleeve()) particle.x = uniform(random.word[0]) * particle.length;
    }

    // Lets a particle that starts in a sleeve wait there. Returns a normal number for its step.
    VT_INLINE Real release(Particle& particle) const {
        const Draw random = draw(graph, particle.index, Word{}, Purpose::kRest);
        particle.rested = Sleeve::first_rest(job, particle.cell, random.word[0], random.word[1]);
        particle.leak_budget =
            particle.rested > job.longest_rest ? real(-1.0f) : particle.leak_budget;
        return radius(random.word[2]) * direction(random.word[3]).cosine;
    }

    VT_INLINE void enter(Particle& particle) const {
        gather_four(job.by_port, particle.port, 0, particle.length, particle.drift, particle.leak,
                    particle.cell);
    }

    VT_INLINE Real drift(const Particle& particle, Real) const { return particle.drift; }
    VT_INLINE Real noise(const Particle&) const { return real(job.noise); }

    VT_INLINE Int steps_left(const Particle& particle) const {
        return particle.leak_budget < 0.0f ? Int{} : job.last_step - particle.step;
    }

    // A leap passes no time of sampling, and its stride meets at most one.
    VT_INLINE Leap leap(const Particle& particle) const {
        if (job.interval <= kStrideSteps) return single_step();
        const Int wait = -particle.step & steps_between_samples();
        const Real most = wait == 0 ? real(job.interval - (kStrideSteps - 1)) : to_real(wait);
        return even_leap(
            safe_steps(particle.x, particle.length, particle.drift, noise(particle), most));
    }

    // Records the whole steps of a stride.
    VT_INLINE void observe(Particle& particle, const StridePath& path) const {
        const Int steps = particle.step - path.first_step;
        if (job.interval < kStrideSteps) {
            Particle then = particle;
            VT_UNROLL
            for (int k = 0; k < kStrideSteps; ++k) {
                then.step = path.first_step + k;
                then.x = path.x[k];
                observe(then, steps > k, path.x[k + 1], real(1.0f), Real{});
            }
            particle.leak_budget = then.leak_budget;
            if constexpr (kSleeves) particle.rests = then.rests, particle.rested = then.rested;
            return;
        }
        const Int wait = -path.first_step & steps_between_samples();
        const Int k = wait - path.leap + 1;
        const Real x =
            k < 2 ? (wait == 0 ? path.x[0] : path.x[1]) : (k == 2 ? path.x[2] : path.x[3]);
        const Real age = to_real(path.first_step) - particle.clock_at_entry;
        sample(particle, wait < steps, x, age, to_real(wait));
        expose(particle, age, to_real(steps));
    }

    // Records a straight run from the particle's position to `end`, within one step.
    VT_INLINE void observe(Particle& particle, Mask runs, Real end, Real left_before,
                           Real left_after) const {
        const Real from = 1.0f - left_before, to = 1.0f - left_after;
        const Real age = (to_real(particle.step) - particle.clock_at_entry) + from;
        const float spacing = job.interval < 1.0f ? job.interval : 1.0f;
        Real t = to_real(truncate(from * (1.0f / spacing))) * spacing;
        t = t < from ? t + spacing : t;
        Mask due = runs & ((particle.step & steps_between_samples()) == 0) & (t < to);
        for (; any(due); t += spacing, due &= t < to) {
            const Real x = particle.x + (end - particle.x) * ((t - from) / (to - from));
            sample(particle, due, x, age, t - from);
        }
        expose(particle, age, runs ? to - from : Real{});
    }

    VT_INLINE void count_splits(const Particle&, Mask, Int) const {}

    VT_INLINE void leave(const Particle& particle, Mask gone, Int outlet, Real left) const {
        const Real age = (to_real(particle.step) - particle.clock_at_entry) + (1.0f - left);
        record(particle, gone & (particle.leak_budget >= 0.0f), outlet, age);
    }

    VT_INLINE void finish(const Particle& particle, Mask over, Mask /*stuck*/) const {
        leave(particle, over, integer(kStopped), real(1.0f));
    }

    // Tallying has three stages, so that a CPU can wait for many samples' memory at once.
    VT_INLINE Entry classify(const Sample& sample) const {
        const Real age = greater(sample.age, Real{});
        return {sample.cell + truncate(sample.x), bin_of(age),
                truncate(age * job.tick_rate + 0.5f)};
    }

    VT_INLINE SleeveEntry classify_in_sleeve(const Sample& sample) const {
        const Real age = Sleeve::age_in_sleeve(graph, job, sample.index, sample.cell,
                                               greater(sample.age, Real{}));
        const Int total_bin = widening_bin(age, job.total_rate, job.total_shift);
        return {bin_of(age), total_bin < job.total_bins ? total_bin : integer(job.total_bins - 1)};
    }

    VT_INLINE int member_at(int cell, float x) const {
        int member = job.guide[cell];
        // A cell often holds the ends of two members, so those steps take no branch.
        member += x > job.stop[member];
        member += x > job.stop[member];
        while (x > job.stop[member]) ++member;
        return member;
    }

    VT_INLINE void count(int member, int bin, int ticks) const {
        add(job.counts + bin * job.members + member, 1);
        add(job.ticks + member, ticks);
    }

    VT_INLINE void count_in_sleeve(int member, int bin, int total_bin) const {
        add(job.counts + bin * job.members + job.members / 2 + member, 1);
        add(job.sleeve_total + total_bin, job.sleeve_weight[member]);
    }

    VT_INLINE bool traces() const { return job.path_member; }

    VT_INLINE void trace(int index, int member, int bin, float x) const {
        job.path_member[Count(index) * job.bins + bin] = member;
        job.path_position[Count(index) * job.bins + bin] = x;
    }

private:
    static VT_INLINE Int widening_bin(Real age, float rate, int shift) {
        return (bits_of(1.0f + age * rate) - bits_of(real(1.0f))) >> shift;
    }

    VT_INLINE Int bin_of(Real age) const {
        const Real last = real(float(job.bins - 1));
        const Int bin = job.bin_shift
                            ? widening_bin(age, job.bin_rate, job.bin_shift)
                            : truncate(lesser(age * job.bin_rate, last)) +
                                  truncate(lesser(age * job.cut_rate + job.cut_phase, last));
        return bin < job.bins ? bin : integer(job.bins - 1);
    }

    // Ages are those in the vessels, until this adds the rests.
    static VT_INLINE Real with_rests(const Particle& particle, Real age) {
        if constexpr (kSleeves) age += particle.rested;
        return age;
    }

    // One less than the interval, as a mask of low bits; 0 if every step has samples.
    VT_INLINE int steps_between_samples() const {
        return job.interval > 1.0f ? int(job.interval) - 1 : 0;
    }

    // Takes a sample at `x`, `wait` after the particle had this age and its present `leak_budget`.
    VT_INLINE void sample(Particle& particle, Mask due, Real x, Real age, Real wait) const {
        if constexpr (kSleeves) rest_within(particle, age, due ? wait : Real{});
        if (job.leaky) due &= particle.leak_budget >= particle.leak * wait;
        x = greater((particle.port & 1) != 0 ? particle.length - x : x, Real{});
        buffer_sample(*this, due,
                      Sample{particle.index, particle.cell, lesser(x, particle.length),
                             with_rests(particle, age + wait)});
    }

    // Exposes a particle of this age to the wall for a while.
    VT_INLINE void expose(Particle& particle, Real age, Real duration) const {
        if (!job.leaky) return;
        if constexpr (kSleeves) rest_within(particle, age, duration);
        const Real leak_budget = particle.leak_budget - particle.leak * duration;
        const Mask taken = (particle.leak_budget >= 0.0f) & (leak_budget < 0.0f);
        record(particle, taken, integer(kLeaked), age + particle.leak_budget / particle.leak);
        particle.leak_budget = leak_budget;
    }

    // Takes every rest that begins within `duration` of this age. Each adds to the budget.
    VT_INLINE void rest_within(Particle& particle, Real age, Real duration) const {
        const Real exposure = particle.leak * duration;
        for (;;) {
            const Mask crosses = (particle.leak_budget >= 0.0f) & (particle.leak_budget < exposure);
            if (!any(crosses)) return;
            particle.rests = crosses ? particle.rests + 1 : particle.rests;
            const Sleeve::Rest rest =
                Sleeve::rest(graph, job, particle.index, particle.rests, particle.cell);
            particle.rested = crosses ? particle.rested + rest.length : particle.rested;
            const Mask ends = crosses & (rest.taken_up | (particle.rested > job.longest_rest));
            record(particle, ends, rest.taken_up ? integer(kLeaked) : integer(kStopped),
                   age + particle.leak_budget / particle.leak);
            const Real budget = ends ? real(-1.0f) : particle.leak_budget + rest.next_budget;
            particle.leak_budget = crosses ? budget : particle.leak_budget;
        }
    }

    VT_INLINE void record(const Particle& particle, Mask ended, Int fate, Real age) const {
        const auto write = [this](int index, int fate, float age, unsigned draws) {
            add(job.moves, draws);
            job.fate[index] = fate;
            job.age[index] = age > 0.0f ? age : 0.0f;
        };
        Word draws = particle.draws;
        if constexpr (kSleeves) draws += particle.rests;
        for_each_lane(ended, write, particle.index, fate, with_rests(particle, age), draws);
    }
};

}  // namespace vasctracer::VT_TARGET
