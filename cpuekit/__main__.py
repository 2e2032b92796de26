import sys

# `python -m` puts the working folder first, where a user's own simulate.py would hide our package.
sys.path.append(sys.path.pop(0))

if __name__ == "__main__":
    from cpuekit._cli import main

    main()
