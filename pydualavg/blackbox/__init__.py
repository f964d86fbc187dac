"""The paper's problem classes. Each is an oracle, a domain, and a reading of the certificate."""
