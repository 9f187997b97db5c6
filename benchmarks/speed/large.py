"""Whole chains on hub-heavy networks as they grow, and stiffen."""

from .cases import Case, timed

if __name__ == "__main__":
    Case.draw("ngf", N=20).chain()  # compiled before it is timed
    print("| Case | N | Largest degree | Evaluations | Seconds | Largest R0 |\n" + "|---" * 6 + "|")
    for label in "ngf", "scale_free":
        for N in 500, 5_000, 50_000:
            case = Case.draw(label, N=N)
            seconds, holds = timed(case.chain)
            evaluations, R0 = sum(h.evaluations for h in holds), max(h.R0 for h in holds)
            print(
                f"| {label} | {N:,} | {case.K.degrees.max()} | {evaluations:,} | {seconds:.3g} | "
                f"{R0:.2f} |",
                flush=True,
            )
