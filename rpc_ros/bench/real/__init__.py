"""What a user will meet: rough cars, real signals, real logs and racelines."""
