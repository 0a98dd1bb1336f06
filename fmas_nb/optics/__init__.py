"""What a user describes: pulses, fibres, tapers, lumped elements and noise."""
