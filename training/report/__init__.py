"""What a comparison leaves in its folder: tables, figures and one page that holds them all."""
