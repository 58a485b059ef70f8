from django.contrib import admin

from accounts.staff.site import StaffSite
from pso_portal.operations.views import operations_page

assert isinstance(admin.site, StaffSite)
admin.site.add_page("operations", operations_page)
