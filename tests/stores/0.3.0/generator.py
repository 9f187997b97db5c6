def ring(N, rng, shortcuts=1):
    triangles = [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]
    return triangles + [(i, int(rng.random() * N)) for i in range(shortcuts)]
