"""What may slow or stop the car, whatever the method asks for."""
