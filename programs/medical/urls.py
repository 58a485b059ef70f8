from django.urls import path

from programs.medical.views import CertificateFile, Form, certificate, form

account_pages = [
    path("programs/medical/form/", form, name="medical_form"),
    path("programs/medical/files/<id:id>/", certificate, name="certificate"),
]
account_api = [
    path("programs/medical/form/", Form.as_view()),
    path("programs/medical/files/<id:id>/", CertificateFile.as_view()),
]
